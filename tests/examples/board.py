"""The example firmware on fake pins, with a tick counter that is about to wrap."""

import runpy
from pathlib import Path

from lrec_sim.twin import Message, Twin

FOLDER = Path(__file__).resolve().parents[2] / "examples" / "firmware"
TICKS_PERIOD = 1 << 30
WRAPS_AFTER_MS = 4500


def load_firmware(old=None, new=None):
    """Its names; with `old`, those of a copy with that text replaced."""
    if old is None:
        return runpy.run_path(str(FOLDER / "charger.py"))
    source, names = (FOLDER / "charger.py").read_text(), {}
    assert source.count(old) == 1
    exec(source.replace(old, new), names)
    return names


class FakePin:
    def __init__(self, changed):
        self.state, self._changed = 0, changed

    def value(self, state):
        self.state = state
        self._changed()


class Board:
    """`history` is each level that the pins have stood for, however briefly."""

    def __init__(self, firmware, now_s, write, name="c1", boot="b007"):
        self._now_s, self._started_s = now_s, now_s()
        self.history, self.feeds = [None], 0
        self.enable = FakePin(self._note)
        self.bits = [FakePin(self._note) for _ in range(6)]
        radio = firmware["Radio"](self.enable, self.bits)
        self.charger = firmware["Charger"](name, boot, radio, self, self, write)

    @property
    def eirp_dbm(self):
        attenuation_db = sum(0.5 * 2**bit * pin.state for bit, pin in enumerate(self.bits))
        return 36 - attenuation_db if self.enable.state else None

    def _note(self):
        if self.eirp_dbm != self.history[-1]:
            self.history.append(self.eirp_dbm)

    def ticks_ms(self):
        return (round((self._now_s() - self._started_s) * 1000) - WRAPS_AFTER_MS) % TICKS_PERIOD

    def ticks_diff(self, new, old):
        return (new - old + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2

    def feed(self):
        self.feeds += 1


class FirmwareTwin(Twin):
    firmware = load_firmware()

    def boot(self, now_s):
        self.now_s, self.written = now_s, []
        name, boot = self.devices[0].id, f"{self.rng.getrandbits(32):x}"
        self.board = Board(self.firmware, lambda: self.now_s, self.written.append, name, boot)
        return self.advance(now_s)

    def advance(self, now_s):
        self.due_s = now_s + 0.01
        return self.receive(Message(b""), now_s)

    def receive(self, message, now_s):
        self.now_s = now_s
        self.board.charger.step(message.payload)
        self.world.emit(self.devices[0].id, self.board.eirp_dbm)
        messages = [Message(text.encode()) for text in self.written]
        self.written.clear()
        return messages
