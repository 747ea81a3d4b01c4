"""Links (serial, TCP, MQTT) and device protocols (bytes to typed messages and back)."""
