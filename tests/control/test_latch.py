import json
from pathlib import Path

from lrec_ctl.control.signals import Received, Request
from lrec_ctl.control.status import status_of
from lrec_ctl.safety.states import TRANSITIONS, Cause, State
from lrec_drivers.messages import Packet
from tests.rooms import charging


def tripped():
    bench = charging()
    bench.sim.inject("probe-reads", "p1", w_m2=0.5)
    bench.wait(lambda: bench.state == "tripped", 1)
    return bench


def test_only_resume_leaves_a_stop():
    leaving = {cause for state, cause in TRANSITIONS if state is State.STOPPED}
    assert leaving == {Cause.RESUME}


def test_the_manual_shows_every_transition():
    manual = (Path(__file__).parents[2] / "docs/safety.md").read_text()
    arrows = {line.strip() for line in manual.splitlines() if "-->" in line}
    assert arrows == {f"{old} --> {new}: {cause}" for (old, cause), new in TRANSITIONS.items()}


def test_the_first_cause_outlasts_later_ones_and_a_restart():
    bench = tripped()
    first = bench.latch
    bench.sim.inject("probe-reads", "p2", w_m2=9)
    bench.request(Request("stop"))
    bench.advance(2)
    bench.sim.repair()
    bench.kill()
    bench.revive()
    bench.keeps(lambda: not bench.on(), 10)
    assert bench.snapshot().latch == first


def test_resume_is_refused_while_the_cause_lasts_or_cannot_be_seen():
    bench = tripped()
    assert "over the limit" in bench.resume()
    bench.sim.repair()
    bench.advance(1)
    bench.sim.inject("probe-silent", "p1")
    bench.advance(4)
    assert "no fresh reading" in bench.resume()
    assert bench.state == "tripped"
    bench.sim.repair()
    bench.advance(1)
    assert bench.resume() is None
    bench.wait(bench.is_at_plan, 5)
    assert bench.latch is None


def test_stop_is_immediate_and_latched():
    bench = charging()
    bench.request(Request("stop", "Ada"))
    assert not bench.on()
    bench.keeps(lambda: not bench.on(), 10)
    assert (bench.latch.state, bench.reason("c1")) == ("stopped", "stopped by Ada")


def test_a_stop_cannot_be_resumed_into_a_field_over_the_limit():
    bench = charging()
    bench.request(Request("stop"))
    bench.sim.inject("background", w_m2=0.5)
    bench.advance(1)
    assert "over the limit" in bench.resume()


def test_a_stop_that_did_not_end_the_field_says_so():
    bench = charging()
    bench.request(Request("stop"))
    bench.sim.inject("charger-stuck", "c1", eirp_dbm=36)
    bench.advance(1)
    warnings = "\n".join(status_of(bench.snapshot())["warnings"])
    assert "c1 may be on although told off" in warnings
    assert "over the limit" in warnings
    assert any("although all chargers were told off" in line for line in bench.log)


def test_a_probe_that_overflows_trips():
    bench = charging()
    line = b'{"type": "probe", "id": "p1", "w_m2": Infinity}\n'
    bench.request(Received("/dev/p1", Packet(line)))
    assert (bench.state, bench.on()) == ("tripped", set())
    assert json.dumps(status_of(bench.snapshot()), allow_nan=False)
