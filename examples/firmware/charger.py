"""The reference charger's logic, for MicroPython. All hardware comes in as arguments."""

import json

LOWEST_DBM = 20.0
HIGHEST_DBM = 36.0
STEP_DB = 0.5
MAX_LEASE_MS = 60_000
MAX_LINE_BYTES = 512


class Radio:
    """An amplifier's enable pin, and a parallel step attenuator's pins, lowest bit first."""

    def __init__(self, enable_pin, attenuator_pins):
        self.enable_pin = enable_pin
        self.attenuator_pins = attenuator_pins
        self.set(None)

    def set(self, eirp_dbm):
        if eirp_dbm is None:
            self.enable_pin.value(0)
            steps = (1 << len(self.attenuator_pins)) - 1
        else:
            steps = round((HIGHEST_DBM - eirp_dbm) / STEP_DB)
        # Add attenuation before removing any, so that no state between is above both ends.
        for value in (1, 0):
            for bit, pin in enumerate(self.attenuator_pins):
                if steps >> bit & 1 == value:
                    pin.value(value)
        if eirp_dbm is not None:
            self.enable_pin.value(1)
        self.eirp_dbm = eirp_dbm


class Charger:
    """`clock` has MicroPython's `ticks_ms` and `ticks_diff`; `write` takes one line of text."""

    def __init__(self, name, boot, radio, clock, watchdog, write):
        self.name = name
        self.boot = boot
        self.radio = radio
        self.clock = clock
        self.watchdog = watchdog
        self.write = write
        self.seq = 0
        self.uptime_ms = 0
        self.until_ms = 0
        self.ticks = clock.ticks_ms()
        self.line = b""

    def step(self, data):
        """Call every few milliseconds with the bytes that have come, if any."""
        # Ticks wrap after days. Their differences do not, and neither does the sum.
        ticks = self.clock.ticks_ms()
        self.uptime_ms += self.clock.ticks_diff(ticks, self.ticks)
        self.ticks = ticks
        if self.radio.eirp_dbm is not None and self.uptime_ms >= self.until_ms:
            self.radio.set(None)
            self.report(None)
        # Fed only here, after the lease is checked: a hang anywhere resets the board, to off.
        self.watchdog.feed()
        lines = (self.line + data).split(b"\n")
        self.line = lines.pop()[: MAX_LINE_BYTES + 1]
        for line in lines:
            if len(line) <= MAX_LINE_BYTES:
                self.obey(line)

    def obey(self, line):
        try:
            command = json.loads(line.decode())
        except (ValueError, RuntimeError):
            return
        if not isinstance(command, dict) or command.get("id") != self.name:
            return
        if command.get("cmd") == "get":
            self.report(None)
        elif command.get("cmd") == "set":
            self.report(self.set(command))

    def set(self, command):
        """Why the command is refused, or None."""
        eirp_dbm, seq, until_ms = (command.get(key) for key in ("eirp_dbm", "seq", "until_ms"))
        if eirp_dbm is None:
            self.radio.set(None)
            if type(seq) is int:
                self.seq = max(self.seq, seq)
            return None
        if command.get("boot") != self.boot:
            return "wrong boot"
        if type(seq) is not int or seq <= self.seq:
            return "old seq"
        if not is_number(eirp_dbm, LOWEST_DBM, HIGHEST_DBM) or eirp_dbm % STEP_DB:
            return "no such level"
        if not is_number(until_ms, self.uptime_ms + 1, self.uptime_ms + MAX_LEASE_MS):
            return "until_ms is past or too far ahead"
        self.seq, self.until_ms = seq, until_ms
        self.radio.set(eirp_dbm)
        return None

    def report(self, error):
        report = {
            "type": "charger",
            "id": self.name,
            "boot": self.boot,
            "uptime_ms": self.uptime_ms,
            "seq": self.seq,
            "eirp_dbm": self.radio.eirp_dbm,
        }
        if error:
            report["error"] = error
        self.write(json.dumps(report) + "\n")


def is_number(value, lowest, highest):
    return type(value) in (int, float) and lowest <= value <= highest
