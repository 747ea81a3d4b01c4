"""How other programs follow the daemon: MQTT, Home Assistant and systemd."""
