import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import Identity
from tests.drivers.sensing.rig import Rig, Transcript, decoded, densities, device, notices

PROBE = device("rf-explorer")
MODEL = b"#C2-M:010,255,03.39\r\n"
CONFIG = b"#C2-F:0902000,0234234,-010,-120,0112,0,000,0000050,0960000,0959950,00300,0000,000\r\n"
LEVELS = b"\xf0" * 55 + b"\x30" + b"\xf0" * 56
SWEEP = b"$S\x70" + LEVELS + b"\r\n"
ABORT = b"\xff\xfe\xff\xfe\x00"
# -24 dBm from an isotropic antenna at 915 MHz.
W_M2 = pytest.approx(4.660e-4, rel=2e-3)


def tuned(config=CONFIG):
    talk = Transcript(PROBE)
    talk.connect(sends=b"\x23\x04\x43\x30")
    reports = talk.hear(ABORT + MODEL + CONFIG + SWEEP)
    assert reports == [Identity("d", "RF Explorer WSUB1G+, firmware 03.39")]
    talk.poll(sends=b"#\x04a0")
    talk.poll(sends=b"#\x05C+\x00")
    talk.poll(sends=b"#\x20C2-F:0902000,0928000,-010,-120")
    talk.poll(sends=b"#\x04C0")
    assert talk.hear(SWEEP + config) == []
    return talk


@pytest.mark.parametrize("header", [b"$S\x70", b"$s\x07", b"$z\x00\x70"])
def test_a_byte_is_half_decibels_below_zero_in_each_kind_of_sweep(header):
    assert densities(tuned().hear(header + LEVELS + b"\r\n")) == [W_M2]


def test_old_firmware_without_the_last_fields_is_read():
    assert densities(tuned(CONFIG.replace(b",00300,0000,000", b"")).hear(SWEEP)) == [W_M2]


@pytest.mark.parametrize(("offset", "factor"), [(b"0010", 10), (b"-010", 1)])
def test_the_devices_offset_may_only_raise_a_reading(offset, factor):
    (w_m2,) = densities(tuned(CONFIG.replace(b",0000,000", b",%s,000" % offset)).hear(SWEEP))
    assert w_m2 / factor == W_M2


@pytest.mark.parametrize(
    ("config", "why"),
    [
        (CONFIG.replace(b"000\r", b"004\r"), "calculator Normal"),
        (CONFIG + b"#a1\r\n", "input Direct"),
        (CONFIG.replace(b"0902000", b"0430000"), "does not tune"),
        (CONFIG.replace(b"0234234", b"0100000"), "does not tune"),
        (CONFIG.replace(b"00300", b"00100"), "gaps"),
    ],
)
def test_sweeps_under_a_setting_that_could_mislead_are_no_readings(config, why):
    talk = tuned(config)
    assert talk.hear(SWEEP) == []
    assert why in notices(talk.poll(sends=b"#\x04C0", after_s=1.5))


@pytest.mark.parametrize(
    "other",
    [
        b"$q\x05\xff\x00$S\x80\r\n",
        b"$C\xc3\x28$z\xff\xff",
        b"#BAT:\x9c\r\n#QA:0\r\n",
        SWEEP[:60] + ABORT,
        SWEEP[:60] + SWEEP[61:],
        SWEEP[:60] + b"\x00" + SWEEP[60:],
    ],
)
def test_unknown_frames_and_spoilt_sweeps_are_skipped(other):
    assert densities(tuned().hear(other + SWEEP + SWEEP)) == [W_M2, W_M2]


def test_a_max_hold_left_on_does_not_keep_an_old_field():
    rig = Rig(PROBE)
    rig.run(2)
    rig.w_m2 = 0.0005
    assert densities(rig.run(0.5))[-1] == pytest.approx(0.0005, rel=0.15)


@given(st.binary(min_size=112, max_size=112).filter(lambda b: ABORT not in b), st.integers(1, 200))
def test_a_sweep_may_hold_any_bytes_and_be_cut_anywhere(levels, chunk_bytes):
    capture = CONFIG + b"$S\x70" + levels + b"\r\n" + SWEEP
    first, second = densities(decoded(PROBE, capture, chunk_bytes))
    assert first >= 0.11 * 10 ** (-min(levels) / 20) and second == W_M2


def test_a_capture_without_a_configuration_says_what_it_takes():
    reports = decoded(PROBE, b"$z\xff\xff" + SWEEP)
    assert densities(reports) == [W_M2] and "915 MHz" in notices(reports)
