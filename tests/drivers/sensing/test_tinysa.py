import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import Identity
from tests.drivers.sensing.rig import Transcript, decoded, densities, device, notices

ULTRA = device("tinysa-ultra")
VERSION = b"tinySA4_v1.4-143\r\nHW Version:V0.4.5.1\r\n"
SCAN = b"scanraw 902000000 928000000 87"
# -24 dBm from an isotropic antenna at 915 MHz.
W_M2 = pytest.approx(4.660e-4, rel=2e-3)


def shell(command, output=b""):
    return command + b"\r\n" + output + b"ch> "


def sweep(point=b"x\xc0\x12", points=87):
    return b"{" + b"x\x00\x01" * 43 + point + b"x\x00\x01" * (points - 44) + b"}"


SET_UP = [
    *(b"repeat 1", b"sweep normal", b"correction on", b"caloutput off", b"leveloffset"),
    *(b"correction low", b"correction ultra", b"correction direct"),
    *(b"mode low input", b"ultra on", b"lna off", b"attenuate 30", b"spur off", b"trace dBm"),
    *(b"ext_gain 0", b"rbw 600", b"zero"),
]


def asked_for(last):
    """Old firmware knows none of the first eight commands, which does no harm."""
    talk = Transcript(ULTRA)
    talk.connect(sends=b"version\r")
    reports = talk.hear(shell(b"version", VERSION), sends=SET_UP[0] + b"\r")
    assert reports == [Identity("d", "tinySA4_v1.4-143")]
    for index in range(SET_UP.index(last)):
        unknown = SET_UP[index].split()[0] + b"?\r\n" if index < 8 else b""
        talk.hear(shell(SET_UP[index], unknown), sends=SET_UP[index + 1] + b"\r")
    return talk


def asked_to_sweep(zero=b"174"):
    talk = asked_for(b"zero")
    talk.hear(shell(b"zero", b"usage: zero {level}\r\n%sdBm\r\n" % zero), sends=SCAN + b"\r")
    return talk


def test_points_are_low_byte_first_in_thirty_seconds_of_a_decibel():
    assert densities(asked_to_sweep().hear(shell(SCAN, sweep()))) == [W_M2]


def test_the_zero_level_is_the_one_that_the_device_reports():
    point = b"x" + struct.pack("<h", (128 - 24) * 32)
    assert densities(asked_to_sweep(b"128").hear(shell(SCAN, sweep(point)))) == [W_M2]


@pytest.mark.parametrize("point", [b"x}\x12", b"xx\x12", b"x\n\x12", b"x{\x12"])
def test_a_point_may_hold_any_byte(point):
    assert len(densities(asked_to_sweep().hear(shell(SCAN, sweep(point))))) == 1


@pytest.mark.parametrize(
    "output", [sweep(points=60), sweep(b"x\xc0"), sweep(b"\xc0x\x12"), b"Command timeout\r\n"]
)
def test_an_interrupted_or_spoilt_sweep_is_no_reading(output):
    reports = asked_to_sweep().hear(shell(SCAN, output))
    assert not densities(reports) and "cut short" in notices(reports)


@pytest.mark.parametrize(
    ("version", "why"),
    [(b"tinySA_v1.4\r\n", 'the profile "tinysa"'), (b"1.2.20\r\n", "no tinySA")],
)
def test_another_model_is_named_and_not_set_up(version, why):
    talk = Transcript(ULTRA)
    talk.connect(sends=b"version\r")
    assert why in notices(talk.hear(shell(b"version", version)))


def test_a_refused_setting_stops_the_readings():
    talk = asked_for(b"mode low input")
    assert "refuses" in notices(talk.hear(shell(b"mode low input", b"mode?\r\n")))
    talk.poll(sends=b"version\r")


@pytest.mark.parametrize(("profile", "zero_db"), [("tinysa", 128), ("tinysa-ultra", 174)])
def test_a_bare_sweep_takes_the_models_zero_level_and_says_so(profile, zero_db):
    reports = decoded(device(profile), sweep(b"x" + struct.pack("<h", (zero_db - 24) * 32)))
    assert densities(reports) == [W_M2] and f"taking {zero_db} dB" in notices(reports)


@given(st.integers(1, 400), st.integers(140, 200))
def test_a_capture_uses_its_own_zero_and_range_however_it_is_cut(chunk_bytes, zero_db):
    scan = b"scanraw 902M 928M 87"
    whole = shell(scan, sweep(b"x" + struct.pack("<h", (zero_db - 24) * 32)))
    zero = shell(b"zero", b"usage: zero {level}\r\n%ddBm\r\n" % zero_db)
    capture = zero + whole + shell(scan, sweep(points=50)) + whole + whole[:99]
    reports = decoded(device("tinysa", frequencies_mhz=(433,)), capture, chunk_bytes)
    assert densities(reports) == [W_M2, W_M2]
    assert notices(reports).count("cut short") == 2 and "zero" not in notices(reports)


def test_a_captured_text_scan_reads_a_colon_as_ten():
    lines = b"914000000 -:.000000e+01 0.000000000 \r\n915000000 -2.400000e+01 0.000000000 \r\n"
    assert densities(decoded(ULTRA, shell(b"scan 914M 915M 2 3", lines) * 2)) == [W_M2, W_M2]


def test_a_captured_hop_is_a_reading_and_a_scan_cut_short_is_none():
    cut = b"scan 902M 928M 51 3\r\n902000000 -:.000000e+01 0.000000000 \r\n"
    reports = decoded(ULTRA, shell(b"hop 915000000 2", b"-24.0\r\n") + cut)
    assert densities(reports) == [W_M2] and "cut short" in notices(reports)
