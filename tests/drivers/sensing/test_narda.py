import struct
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import Identity
from tests.drivers.sensing.rig import (
    TICKS_PER_S,
    Z0_OHM,
    Rig,
    Transcript,
    decoded,
    densities,
    device,
    notices,
)

VERSION = b"vEP600:1.20 03/15;"
FIVE_V_M = bytes.fromhex("54 00 00 C8 41")
PROBE = device("narda-ep601")


def total(square):
    return b"T" + struct.pack("<f", square)


def asked_for_the_field(probe=PROBE, correction=b"#00k 91500*"):
    talk = Transcript(probe)
    talk.connect(sends=b"#00?v*")
    assert talk.hear(VERSION, sends=b"#00e 10799*") == [Identity("d", "EP600:1.20 03/15")]
    talk.hear(b"e", sends=b"#00f2*")
    talk.poll(sends=correction)
    talk.hear(bytes.fromhex("6B 00 C0 64 44"), sends=b"#00?T*")
    return talk


def test_a_refused_auto_off_time_is_noticed():
    talk = Transcript(PROBE)
    talk.connect(sends=b"#00?v*")
    talk.hear(VERSION, sends=b"#00e 10799*")
    assert "auto-off" in notices(talk.hear(b"x", sends=b"#00f2*"))


def test_the_reply_is_the_square_of_the_field():
    talk = asked_for_the_field()
    assert talk.hear(FIVE_V_M, sends=b"#00?v*") == []
    assert densities(talk.hear(VERSION)) == [pytest.approx(25 / Z0_OHM)]


def test_correction_is_off_for_chargers_on_distant_frequencies():
    asked_for_the_field(device("narda-ep601", frequencies_mhz=(915, 2450)), b"#00k 0*")


@pytest.mark.parametrize("payload", [b"\n\r\n\x41", b"T;v\x41", b"#*?\x41"])
def test_a_float_may_hold_any_byte(payload):
    talk = asked_for_the_field()
    talk.hear(b"T" + payload, sends=b"#00?v*")
    assert densities(talk.hear(VERSION)) == [struct.unpack("<f", payload)[0] / Z0_OHM]


def test_a_beacon_before_the_reply_is_no_reading_and_the_query_is_repeated():
    talk = asked_for_the_field()
    talk.hear(total(0.01) + FIVE_V_M, sends=b"#00?v*")
    reports = talk.hear(VERSION, sends=b"#00?T*")
    assert not densities(reports) and "unreadable" in notices(reports)
    talk.hear(FIVE_V_M, sends=b"#00?v*")
    assert densities(talk.hear(VERSION)) == [pytest.approx(25 / Z0_OHM)]


def test_an_echo_of_our_query_is_not_the_start_of_a_reply():
    talk = asked_for_the_field()
    talk.hear(b"#00?T*" + FIVE_V_M[:4])
    talk.hear(FIVE_V_M[4:], sends=b"#00?v*")
    assert densities(talk.hear(b"#00?v*" + VERSION)) == [pytest.approx(25 / Z0_OHM)]


@pytest.mark.parametrize("square", [float("nan"), float("inf"), -25.0, 1e-30])
def test_a_float_that_is_no_field_is_no_reading(square):
    talk = asked_for_the_field()
    talk.hear(total(square), sends=b"#00?v*")
    assert not densities(talk.hear(VERSION, sends=b"#00?T*"))


@given(st.integers(0, 5), st.binary(min_size=1, max_size=6), st.booleans())
def test_bytes_gained_or_lost_never_shift_the_float(at, noise, lose):
    rig = Rig(PROBE, w_m2=0.3)
    assert densities(rig.run(1.25))

    def spoil(reply):
        if reply[:1] != b"T":
            return reply
        return reply[: at % 5] + reply[at % 5 + 1 :] if lose else reply[:at] + noise + reply[at:]

    rig.spoil = spoil
    assert all(w_m2 == pytest.approx(0.3) for w_m2 in densities(rig.run(3)))


def test_the_probe_is_kept_from_switching_off_during_a_long_outage():
    rig = Rig(PROBE)
    rig.run(1)
    rig._tick += TICKS_PER_S * 3600
    assert densities(rig.run(3))


def test_a_capture_needs_no_handshake_and_may_hold_every_kind_of_reply():
    axes = bytes.fromhex("41 00 00 40 40 00 00 80 40 00 00 40 41")
    capture = FIVE_V_M + b"b\x02T" + VERSION + b"ek\x00\xc0dD03/24;" + axes + FIVE_V_M + b"T\x00"
    squares = [w_m2 * Z0_OHM for w_m2 in densities(decoded(PROBE, capture))]
    assert squares == pytest.approx([25, 169, 25])


def test_a_capture_is_followed_past_text_and_a_cut_frame():
    capture = b"BOOTLOADER\r\n" + FIVE_V_M + b"AT+TEST\r\n" + b"T\x00" + b"T\x00\x3c\xc8\x41"
    squares = [w_m2 * Z0_OHM for w_m2 in densities(decoded(PROBE, capture))]
    assert squares == pytest.approx([25, 25.03], abs=0.01)


def test_a_capture_of_noise_has_no_readings():
    assert not densities(decoded(PROBE, Random(1).randbytes(50_000)))


@given(st.lists(st.floats(0.25, 65536, width=32), max_size=40), st.integers(1, 99))
def test_a_clean_capture_gives_every_value_however_it_is_cut(squares, chunk_bytes):
    found = densities(decoded(PROBE, b"".join(map(total, squares)), chunk_bytes))
    assert found == pytest.approx([square / Z0_OHM for square in squares])


@pytest.mark.parametrize("between", [b"\xaa", b"\x00\xffU", b"\r\n", b"s1TA4567", b"b\x02A"])
def test_a_capture_gives_every_value_between_beacons_and_other_replies(between):
    squares = [25, 0, 0.0196, 250_000, *struct.unpack("<2f", b"\n\xd7\x14Dl\x98TC")]
    capture = between + b"".join(total(square) + between for square in squares)
    found = densities(decoded(PROBE, capture))
    assert found == pytest.approx([square / Z0_OHM for square in squares])


@pytest.mark.parametrize("cut", [1, 2, 3, 4])
def test_a_capture_cut_at_both_ends_keeps_its_whole_frames_though_they_look_like_text(cut):
    capture = (FIVE_V_M + b"TqlyC" * 2 + FIVE_V_M)[cut:-cut]
    assert densities(decoded(PROBE, capture)) == pytest.approx([249.4236 / Z0_OHM] * 2)
