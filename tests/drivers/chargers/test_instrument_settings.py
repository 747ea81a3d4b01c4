"""Instruments as they are found: settings left on them, and replies as makers write them."""

import pytest

from lrec_drivers.messages import Packet
from lrec_drivers.protocols._instrument_model import names_itself
from tests.drivers.bench import Bench, device

KEYSIGHT, ROHDE, SYNTH = "keysight-scpi", "rohde-schwarz-scpi", "windfreak-synthhd"
LEFT_ON = [
    (ROHDE, "SOUR:CORR:STAT ON", "user correction"),
    (ROHDE, "SOUR:AM:STAT ON", "AM"),
    (ROHDE, "SOUR:IQ:STAT 1", "I/Q"),
    (ROHDE, "SOUR:POW:SPC:STAT 1", "power sensor"),
    (ROHDE, "SOUR:POW:ALC:STAT OFF", "level control"),
    (ROHDE, "OUTP:AMOD FIX", "attenuator mode"),
    (ROHDE, "SOUR:FREQ:MULT 2", "multiplier"),
    (ROHDE, "OUTP:STAT:PON UNCH", "power-on"),
    (KEYSIGHT, "SOUR:CORR:STAT ON", "user correction"),
    (KEYSIGHT, "OUTP:MOD:STAT 1;:SOUR:AM:STAT 1", "AM|modulation"),
    (KEYSIGHT, "SOUR:POW:REF:STAT 1", "level reference"),
    (KEYSIGHT, "SOUR:POW:ALC:SOUR DIOD", "detector"),
    (KEYSIGHT, "SOUR:POW:ATT:AUTO 0", "attenuator hold"),
    (KEYSIGHT, "SOUR:FREQ:OFFS 1e8", "frequency offset"),
    (KEYSIGHT, "SOUR:FM:STAT 1", "FM"),
    (SYNTH, "A1", "AM"),
    (SYNTH, "c1g1", "sweep"),
    (SYNTH, "w8", "trigger"),
    (SYNTH, "/1", "FM"),
    (SYNTH, "j1", "pulse"),
    (SYNTH, "Z0", "temperature"),
    (SYNTH, "*10", "reference"),
    (SYNTH, "a4000", None),
    ("minicircuits-rcdat", ":SWEEP:MODE:ON", None),
    ("minicircuits-rcdat", ":HOP:MODE:ON", None),
]


def levels(bench, seconds, level):
    """All that it truly emitted."""
    return {(bench.run(0.02, level), bench.level)[1] for _ in range(round(seconds * 50))}


@pytest.mark.parametrize(("profile", "typed", "name"), LEFT_ON)
def test_a_setting_left_on_never_reaches_the_antenna(profile, typed, name):
    bench = Bench(device(profile))
    bench.tell_twin(f"{typed}\n".encode())
    bench.run(1)
    assert levels(bench, 3, 20.0) <= {None, 20}
    assert (bench.level, bench.last.blocker) == (20, None)


@pytest.mark.parametrize(("profile", "typed", "name"), LEFT_ON)
def test_a_setting_made_while_running_is_named_and_undone_within_seconds(profile, typed, name):
    bench = Bench(device(profile))
    bench.run(7, 20.0)
    bench.refereed = False
    bench.tell_twin(f"{typed}\n".encode())
    blockers = " ".join(str(report.blocker) for report in bench.run(3))
    assert name is None or any(word in blockers for word in name.split("|"))
    assert levels(bench, 4, 20.0) <= {None, 20}
    assert (bench.level, bench.last.blocker) == (20, None)


def test_a_setting_that_will_not_clear_blocks_power_by_name():
    bench = Bench(device(ROHDE))
    bench.tell_twin(b"SOUR:CORR:STAT ON\n")
    bench.down.spoil = lambda p: [Packet(p.payload.replace(b"CORR:STAT 0", b"CORR:STAT 1"))]
    assert levels(bench, 8, 20.0) == {None}
    assert ":SOUR:CORR:STAT" in bench.last.blocker


def test_a_generator_with_no_sweeps_needs_no_option():
    bench = Bench(device(ROHDE))
    del bench.twin.words["SOUR:POW:MODE"], bench.twin.words["SOUR:FREQ:MODE"]
    bench.run(3, 20.0)
    assert bench.level == 20


def test_a_synthhd_that_does_not_answer_for_a_mode_has_it_cleared_unasked():
    bench = Bench(device(SYNTH))
    bench.down.spoil = lambda packet: [Packet(packet.payload.replace(b"A?", b""))]
    bench.tell_twin(b"A1")
    assert levels(bench, 4, 20.0) == {None, 20}


def test_a_synthhd_whose_pll_does_not_lock_says_so():
    bench = Bench(device(SYNTH))
    bench.tell_twin(b"x0")
    assert any("PLL" in str(report.blocker) for report in bench.run(4, 20.0))


@pytest.mark.parametrize(
    ("identity", "wanted", "matches"),
    [
        ("Rohde&Schwarz,SMB100A,1406.6000k03/123456,3.1.19.15", "123456", True),
        ("Rohde&Schwarz,SMB100A,1406.6000k03/123456,3.1.19.15", "1406.6000K03/123456", True),
        ("Rohde&Schwarz,SMB100A,1406.6000k03/1234567,3.1.19.15", "123456", False),
        ("Rohde&Schwarz,SMB100A,1406.6000k03/123456,3.1.19.15", "1406", False),
        ("Agilent Technologies, N5182A, MY47400123, A.01.80", "my47400123", True),
        ('"Keysight Technologies,N5171B,MY53050123,B.01.86"', "N5171B,MY53050123", True),
        ("MN=RCDAT-6000-90 SN=11401010001", "11401010001", True),
        ("MN=RCDAT-6000-90 SN=11401010001", "6000", False),
        ("WFT SynthHD 1230 Firmware Version 3.25", "25", False),
    ],
)
def test_an_identity_matches_by_whole_words(identity, wanted, matches):
    assert names_itself(identity, wanted) == matches


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {b"Rohde&Schwarz": b"ROHDE & SCHWARZ"},
        {b'+0,"No error"': b"0, No error"},
        {b'"No error"': b'"No error; "'},
        {b";": b"; "},
    ],
)
def test_a_generator_is_understood_as_it_writes(changes):
    bench = Bench(device(ROHDE, identity="123456"))
    for written, instead in changes.items():
        bench.up.spoil = lambda p, a=written, b=instead: [Packet(p.payload.replace(a, b))]
    bench.run(3, 20.0)
    assert bench.level == 20


def with_line_ends(profile, end):
    bench = Bench(device(profile))
    bench.up.spoil = lambda p: [Packet(bytes([b])) for b in p.payload.rstrip(b"\r\n") + end]
    return bench


@pytest.mark.parametrize("end", [b"\r", b"\n", b"\n\r", b" \r\n", b"\0"])
@pytest.mark.parametrize("profile", [ROHDE, SYNTH, "minicircuits-rcdat", "minicircuits-rudat"])
def test_any_line_end_will_do(profile, end):
    bench = with_line_ends(profile, end)
    bench.run(3, 20.0)
    assert bench.level == 20


def test_a_rudat_with_no_line_ends_works_and_recovers():
    bench = with_line_ends("minicircuits-rudat", b"")
    for _ in range(2):
        bench.run(5, None)
        for level in (36.0, 24.5, 35.0, None):
            bench.run(0.5, level)
            assert (bench.level, bench.last.eirp_dbm) == (level, level)
            assert bench.last.ticket == bench.commands[-1].ticket
        bench.hear(Packet(b"\xfe7"))


@pytest.mark.parametrize("profile", [ROHDE, SYNTH, "minicircuits-rcdat"])
def test_any_other_with_no_line_ends_says_so(profile):
    bench = with_line_ends(profile, b"")
    assert not bench.run(3)
    assert "no line end" in bench.notices()
