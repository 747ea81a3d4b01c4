"""Non-blocking transports that reconnect by themselves."""
