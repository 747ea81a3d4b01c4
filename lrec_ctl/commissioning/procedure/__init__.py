"""What `doctor` and `calibrate` share: power for one charger at a time, by the ordinary rules."""
