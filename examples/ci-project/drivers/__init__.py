"""This project's own code. lrec-ctl installs no package named `drivers`, so nothing collides."""

CAPACITOR_F = 0.05


def capacitor_volts(energy_j):
    return (2 * energy_j / CAPACITOR_F) ** 0.5
