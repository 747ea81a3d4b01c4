"""What the controller relies on, from every probe."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import Identity
from lrec_profiles.catalog import load_profile
from tests.drivers.sensing.rig import Rig, attenuated, decoded, densities, notices

POLLED = ["narda-ep601", "ets-hi6006", "ets-hi61xx", "tinysa", "tinysa-ultra"]
SERIAL = [*POLLED, "rf-explorer"]
PROBES = [*SERIAL, "mqtt-probe"]


def running(profile):
    rig = Rig(attenuated(profile))
    reports = rig.run(2.75)
    assert densities(reports) and any(isinstance(report, Identity) for report in reports)
    return rig


def all_near(found, w_m2):
    return all(0.99 * w_m2 <= value <= 1.15 * w_m2 for value in found)


@pytest.mark.parametrize("profile", PROBES)
def test_there_is_a_reading_in_every_cycle_and_no_notice(profile):
    rig = running(profile)
    rig.run(0.25)
    for _ in range(10):
        reports = rig.run(0.5)
        assert densities(reports) and all_near(densities(reports), 0.002) and not notices(reports)


@pytest.mark.parametrize("profile", PROBES)
@pytest.mark.parametrize("phase_s", [0.25, 0.275, 0.325, 0.4])
def test_a_reading_after_lag_s_shows_a_change(profile, phase_s):
    rig = running(profile)
    rig.run(phase_s)
    rig.w_m2 = 0.008
    rig.run(load_profile(profile).lag_s)
    assert all_near(densities(rig.run(1)), 0.008)


@pytest.mark.parametrize("profile", PROBES)
@pytest.mark.parametrize("fault", [math.nan, -1.0])
def test_a_faulty_sensor_gives_a_notice_and_then_recovers(profile, fault):
    rig = running(profile)
    rig.w_m2 = fault
    rig.run(0.1)
    reports = rig.run(4)
    assert not densities(reports) and notices(reports)
    rig.w_m2 = 0.002
    assert densities(rig.run(2))


@pytest.mark.parametrize("profile", SERIAL)
@pytest.mark.parametrize("phase_s", [0, 0.25, 0.275, 0.3])
def test_after_a_reboot_it_is_set_up_again_and_never_reads_low(profile, phase_s):
    rig = running(profile)
    rig.run(phase_s)
    rig._in_flight.clear()
    rig.reboot()
    assert all_near(densities(rig.run(3)), 0.002)
    assert densities(rig.run(0.5))


@pytest.mark.parametrize("profile", POLLED)
@pytest.mark.parametrize("delay_s", [0.95, 1.3, 2.0, 3.4])
def test_late_answers_are_no_readings_and_leave_nothing_out_of_step(profile, delay_s):
    rig = running(profile)
    rig.delay_s = delay_s
    assert not densities(rig.run(12))
    rig.delay_s, rig.w_m2 = 0.0, 0.008
    found = densities(rig.run(9))
    assert found and all_near(found, 0.008)


@pytest.mark.parametrize("profile", POLLED)
def test_one_lost_reply_does_not_make_the_probe_stale(profile):
    rig = running(profile)
    rig.spoil = lambda payload: b""
    rig.run(0.5)
    rig.spoil = lambda payload: payload
    assert densities(rig.run(2))


@pytest.mark.parametrize("profile", SERIAL)
@pytest.mark.parametrize("other", SERIAL)
def test_another_instrument_on_the_port_gives_no_readings(profile, other):
    rig = Rig(attenuated(profile))
    rig.twin = Rig(attenuated(other)).twin
    rig._in_flight.clear()
    rig.reboot()
    reports = rig.run(8)
    assert bool(densities(reports)) == (profile == other or profile[:3] == other[:3] == "ets")
    assert densities(reports) or notices(reports)


@pytest.mark.parametrize("profile", PROBES)
def test_a_capture_of_a_session_decodes_to_its_readings(profile):
    sent = []
    rig = running(profile)
    rig.spoil = lambda payload: sent.append(payload) or payload
    rig.reboot()
    rig.run(6)
    capture = (b"\n" if profile == "mqtt-probe" else b"").join(sent)
    found = densities(decoded(attenuated(profile), capture, 11))
    assert len(found) >= 6 and all_near(found[-6:], 0.002)


PIECES = [b"T", b"A", b":D", b":I", b"\r\n", b"{", b"x00", b"}", b"ch> ", b"$S", b"$z", b"#C2-F:"]
PIECES += [b"scanraw 9 1 1\r", b"rbw 0\r", b"999dBm\n", b"0000,", b"-", b"1e400", b"00.00", b"N"]


@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=5), max_size=60), st.integers(1, 50))
def test_no_capture_gives_a_crash_or_an_unsound_number(pieces, chunk_bytes):
    for profile in PROBES:
        found = densities(decoded(attenuated(profile), b"".join(pieces), chunk_bytes))
        assert all(0 <= w_m2 < math.inf for w_m2 in found)
