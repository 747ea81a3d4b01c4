import pytest

from lrec_ctl.control.signals import Request, Send
from lrec_ctl.safety.causes import Abort
from tests.rooms import charging


def under_lease_test(*faults):
    bench = charging()
    for fault in faults:
        bench.sim.inject(fault, "c1")
    bench.request(Request("lapse", charger="c1"))
    bench.written = []
    bench.listeners.append(
        lambda given, now_s, outputs: bench.written.extend(
            o.packet.payload for o in outputs if isinstance(o, Send) and o.link == "/dev/c1"
        )
    )
    return bench


def test_a_charger_under_a_lease_test_is_only_asked_and_counts_as_on_until_off_is_read_back():
    bench = under_lease_test()
    level_dbm = bench.powers()["c1"]
    bench.wait(lambda: "c1" not in bench.on(), 3.1)
    bench.advance(1)
    assert set(bench.written) == {b'{"cmd": "get", "id": "c1"}\n'}
    assert bench.snapshot().chargers[0].may_emit_dbm == level_dbm
    assert bench.on() == {"c2", "c3"}
    bench.wait(lambda: bench.snapshot().chargers[0].may_emit_dbm is None, 1.5)
    assert b'"eirp_dbm": null' in bench.written[-1]
    assert bench.peak <= 1


@pytest.mark.parametrize("action", ["stop", "wind-down"])
def test_a_request_for_all_off_turns_a_charger_under_a_lease_test_off_at_once(action):
    bench = under_lease_test()
    bench.advance(0.6)
    bench.request(Request(action))
    bench.wait(lambda: not bench.on(), 0.05)
    assert bench.snapshot().lease_test.aborted_by


@pytest.mark.parametrize(
    ("fault", "params", "within_s"),
    [("probe-reads", {"w_m2": 1}, 0.3), ("probe-silent", {}, 3.05)],
)
def test_a_trip_or_a_hold_turns_a_charger_under_a_lease_test_off(fault, params, within_s):
    bench = under_lease_test("charger-ignores-lease")
    bench.sim.inject(fault, "p1", **params)
    bench.wait(lambda: not bench.on(), within_s)
    assert bench.snapshot().lease_test.aborted_by


@pytest.mark.parametrize(("faults", "within_s"), [((), 3.6), (("charger-mute",), 5.1)])
def test_the_controller_itself_ends_the_power_of_a_charger_that_overstays(faults, within_s):
    bench = under_lease_test("charger-ignores-lease", *faults)
    bench.keeps(lambda: "c1" in bench.on(), 2.9)
    bench.wait(lambda: "c1" not in bench.on(), within_s - 2.9)
    bench.sim.repair()
    bench.keeps(lambda: "c1" not in bench.on(), 30)
    assert "its lease was not seen to end" in bench.reason("c1")


def test_a_charger_that_is_lost_in_a_lease_test_counts_as_on_for_good():
    bench = under_lease_test("charger-ignores-lease", "cable-pulled")
    bench.advance(30)
    assert "c1" in bench.on()
    assert bench.snapshot().chargers[0].may_emit_dbm == bench.powers()["c1"]
    assert bench.peak <= 1


def test_a_charger_that_is_off_has_no_lease_to_test():
    bench = charging()
    bench.request(Request("stop"))
    bench.request(Request("lapse", charger="c1"))
    assert bench.snapshot().lease_test.aborted_by is Abort.NOT_ON_A_LEASE
