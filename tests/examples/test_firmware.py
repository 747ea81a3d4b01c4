"""The example firmware. The drivers' contract test and the conformance tests run it too."""

import json
import runpy
import subprocess
import sys
from itertools import pairwise
from types import SimpleNamespace

import pytest

from tests.examples.board import FOLDER, WRAPS_AFTER_MS, Board, load_firmware

FIRMWARE = load_firmware()


class Desk:
    def __init__(self):
        self.now_s, self.lines = 0.0, []
        self.board = Board(FIRMWARE, lambda: self.now_s, self.lines.append)

    def step(self, now_s, data=b""):
        self.now_s = now_s
        self.board.charger.step(data)

    def set(self, now_s, eirp_dbm, until_ms):
        command = {"cmd": "set", "id": "c1", "boot": "b007", "seq": self.board.charger.seq + 1}
        self.step(
            now_s, json.dumps(command | {"eirp_dbm": eirp_dbm, "until_ms": until_ms}).encode()
        )
        self.step(now_s, b"\n")


@pytest.mark.parametrize("name", ["charger.py", "main.py"])
def test_it_compiles_with_mpy_cross(name, tmp_path):
    compiled = tmp_path / "out.mpy"
    subprocess.run([sys.executable, "-m", "mpy_cross", "-o", compiled, FOLDER / name], check=True)
    assert compiled.read_bytes().startswith(b"M")


def test_a_lease_ends_on_time_across_the_wrap_of_the_ticks():
    desk = Desk()
    desk.set(WRAPS_AFTER_MS / 1000 - 1, 30, WRAPS_AFTER_MS + 1000)
    desk.step(WRAPS_AFTER_MS / 1000 + 0.999)
    assert desk.board.eirp_dbm == 30
    desk.step(WRAPS_AFTER_MS / 1000 + 1)
    assert desk.board.eirp_dbm is None
    assert json.loads(desk.lines[-1])["uptime_ms"] == WRAPS_AFTER_MS + 1000


def test_the_pins_never_pass_through_a_level_above_both_ends():
    desk = Desk()
    for old, new in pairwise([None, 20, 20.5, 28, 28.5, 20, 36, 32, 32.5, None]):
        start = len(desk.board.history)
        desk.set(1, new, 5000)
        assert desk.board.eirp_dbm == new
        assert max(level or 0 for level in desk.board.history[start:]) <= max(old or 0, new or 0)


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), True, "30", [30], 19.5, 36.5])
def test_a_bad_level_or_deadline_is_refused(bad):
    desk = Desk()
    desk.set(1, bad, 5000)
    desk.set(1, 30, bad)
    assert desk.board.history == [None]
    assert ["error" in json.loads(line) for line in desk.lines] == [True, True]


def test_an_endless_line_is_dropped_whole():
    desk = Desk()
    for _ in range(100):
        desk.step(1, b" " * 128)
    assert len(desk.board.charger.line) < 1000
    desk.step(1, b'{"cmd": "get", "id": "c1"}\n' * 2)
    assert len(desk.lines) == 1


def test_main_feeds_the_watchdog_and_goes_off_at_any_exception(monkeypatch):
    events = []
    on = b'{"cmd":"set","id":"c1","boot":"00000000","seq":1,"eirp_dbm":30,"until_ms":900}\n'
    inputs = [None, on]

    def pin(number, mode, value=None):
        return SimpleNamespace(value=lambda state: number == 15 and events.append(state))

    pin.OUT = 1
    machine = SimpleNamespace(
        Pin=pin,
        UART=lambda *_, **__: SimpleNamespace(read=lambda count: inputs.pop(), write=len),
        WDT=lambda timeout: SimpleNamespace(feed=lambda: events.append("fed")),
    )
    ticks = SimpleNamespace(ticks_ms=int, ticks_diff=int.__sub__, sleep_ms=abs)
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr("os.urandom", bytes)
        fakes = {"machine": machine, "time": ticks, "charger": SimpleNamespace(**FIRMWARE)}
        for name, module in fakes.items():
            patch.setitem(sys.modules, name, module)
        runpy.run_path(str(FOLDER / "main.py"))
    assert events == [0, "fed", 1, "fed", 0]
