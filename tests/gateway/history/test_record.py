"""What is recorded, and that it never looks safer than what happened."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_ctl.control.probe_records import MAX_PEAKS, Tally
from lrec_ctl.control.signals import Received, Request
from lrec_ctl.gateway.history.reader import HistoryReader
from lrec_ctl.gateway.history.summary import worst_average
from lrec_ctl.gateway.history.verdict import percent_down, percent_up, verdict
from lrec_drivers.messages import Packet
from tests.gateway.history.taped import START_S, Taped, holes, rows_of, summary_of
from tests.rooms import room_data


def say(bench, *values):
    """Probe p2 reads these, all within one cycle."""
    for w_m2 in values:
        payload = json.dumps({"type": "probe", "id": "p2", "w_m2": w_m2}).encode()
        bench._step(Received("mqtt", Packet(payload, "room/p2/state")))


def stopped_at(folder, w_m2, **options):
    bench = Taped(folder, **options)
    bench.request(Request("stop"))
    bench.sim.inject("probe-reads", w_m2=w_m2)
    return bench


@given(st.lists(st.floats(0, 10), min_size=1, max_size=50), st.integers(0, 49))
def test_two_tallies_give_the_peak_and_mean_between_them(values, cut):
    cut %= len(values)
    tallies = [Tally().plus(1e300, True)]
    for value in values:
        tallies.append(tallies[-1].plus(value, False))
    assert tallies[-1].peak_since(tallies[cut]) == max(values[cut:])
    assert tallies[-1].mean_since(tallies[cut]) == pytest.approx(np.mean(values[cut:]))


def test_a_tally_stays_small_and_keeps_the_peak_of_a_long_fall():
    tally = Tally()
    for value in range(1000, 0, -1):
        tally = tally.plus(value, False)
    assert (len(tally.peaks), tally.peak_since(Tally())) == (MAX_PEAKS, 1000)


def test_plans_commands_events_and_node_energy_match_the_simulator(tmp_path):
    bench = Taped(tmp_path)
    bench.advance(130)
    bench.end()
    last_plan = rows_of(tmp_path, "plans")[-3:]
    assert {r["charger"]: float(r["eirp_dbm"]) if r["eirp_dbm"] else None for r in last_plan} == (
        bench.powers()
    )
    assert float(last_plan[0]["bound"]) == bench.snapshot().certificate.bound
    told = {r["charger"]: r["eirp_dbm"] for r in rows_of(tmp_path, "commands")}
    assert {name for name, eirp_dbm in told.items() if eirp_dbm} == bench.on()
    assert "running: all probes are well" in [r["text"] for r in rows_of(tmp_path, "events")]
    delivered_j = sum(float(r["delivered_j"]) for r in rows_of(tmp_path, "nodes"))
    assert delivered_j == pytest.approx(bench.snapshot().nodes.delivered_j.sum(), rel=1e-4)
    assert summary_of(tmp_path).highest_bound >= bench.peak > 0


def test_one_high_reading_among_hundreds_in_a_cycle_is_the_peak(tmp_path):
    bench = stopped_at(tmp_path, 0.01)
    bench.advance(5.1)
    say(bench, 0.9, *[0.01] * 300)
    bench.advance(5)
    summary = summary_of(bench.end())
    assert (summary.trips, summary.probes[1].peak_w_m2) == ([], 0.9)
    assert verdict(summary)[:2] == (
        "alarm",
        "The limit was exceeded. The highest reading was 225% of its limit.",
    )
    probes = HistoryReader(tmp_path).series(START_S, START_S + 20, 4)["probes"]
    assert probes[1]["measured_w_m2"][1] == 0.9
    assert probes[1]["measured_w_m2"][3] is None


def test_a_probe_at_the_top_of_its_range_is_not_called_under_the_limit(tmp_path):
    data = room_data()
    data["probe"][0]["top"] = "0.2 W/m2"
    bench = stopped_at(tmp_path, 0.01, data=data)
    bench.advance(2)
    bench.sim.inject("probe-reads", "p1", w_m2=0.2)
    bench.advance(0.3)
    bench.sim.inject("probe-reads", "p1", w_m2=0.01)
    bench.advance(2)
    assert "may have been exceeded" in verdict(summary_of(bench.end()))[1]


def test_a_stale_probe_is_a_gap_and_does_not_lower_its_average(tmp_path):
    bench = stopped_at(tmp_path, 0.2)
    bench.advance(20)
    bench.sim.inject("probe-silent", "p1")
    bench.advance(43)
    bench.sim.repair("probe-silent")
    bench.advance(10)
    summary = summary_of(bench.end())
    gap = max(summary.gaps, key=lambda gap: gap.length_s)
    assert (gap.probe, gap.length_s) == ("p1", pytest.approx(40.5, abs=1))
    assert summary.probes[0].mean_w_m2 == pytest.approx(0.2)
    assert summary.probes[0].covered_s == pytest.approx(32, abs=1.5)
    assert verdict(summary)[0] == "caution"


def test_a_frozen_daemon_covers_no_time(tmp_path):
    bench = stopped_at(tmp_path, 0.2)
    bench.advance(5)
    bench.freeze()
    bench.advance(20)
    bench.revive()
    bench.advance(5)
    summary = summary_of(bench.end())
    assert holes(summary) == [("the control loop was held up", 20)]
    assert summary.recorded_s == pytest.approx(10, abs=1)


def test_a_restart_is_a_gap_and_each_limit_judges_its_own_time(tmp_path):
    bench = stopped_at(tmp_path, 0.3)
    bench.advance(10)
    bench.end()
    stricter = room_data() | {"exposure": {"limit": "0.1 W/m2"}}
    bench = stopped_at(tmp_path, 0.05, data=stricter, offset_s=START_S + 100)
    bench.advance(10)
    summary = summary_of(bench.end())
    assert holes(summary) == [("the daemon was not running", 90)]
    assert {(p.limit_w_m2, p.peak_w_m2) for p in summary.probes} == {(0.4, 0.3), (0.1, 0.05)}
    assert "75%" in verdict(summary)[1]
    (then,) = summary_of(tmp_path, START_S, START_S + 50).sites
    assert then.facts["limit"] == "0.4 W/m2"


@pytest.mark.parametrize("step_s", [-15, -3600, 3600])
def test_a_step_of_the_clock_changes_no_order_duration_or_average(tmp_path, step_s):
    bench = stopped_at(tmp_path, 0.1)
    bench.advance(20.2)
    bench.offset_s += step_s
    bench.sim.repair()
    bench.sim.inject("probe-reads", w_m2=0.3)
    bench.advance(20)
    summary = summary_of(bench.end())
    assert summary.recorded_s == pytest.approx(40, abs=0.6)
    assert summary.probes[0].mean_w_m2 == pytest.approx(0.2, abs=0.01)
    peaks = [r["peak_w_m2"] for r in rows_of(tmp_path, "readings") if r["probe"] == "p1"]
    assert peaks == sorted(peaks)
    assert [gap.is_repeat for gap in summary.gaps if "clock" in gap.reason] == [step_s < 0]


def test_a_leap_of_years_that_is_corrected_leaves_no_gap(tmp_path):
    bench = stopped_at(tmp_path, 0.1)
    for step_s in (0, 3e8, -3e8):
        bench.offset_s += step_s
        bench.advance(10)
    assert summary_of(bench.end(), START_S, START_S + 29).missing_s == pytest.approx(10, abs=0.6)


def test_records_from_a_wrong_clock_do_not_hide_a_gap(tmp_path):
    for start_s, length_s in ((0, 10), (40, 10), (0, 50)):
        bench = stopped_at(tmp_path, 0.1, offset_s=START_S + start_s)
        bench.advance(length_s)
        bench.end()
    assert ("the daemon was not running", 30) in holes(summary_of(tmp_path))


def test_a_trip_is_written_at_once_with_its_whole_record(tmp_path):
    bench = Taped(tmp_path, room_data() | {"history": {"batch_s": 3600}})
    bench.advance(6)
    bench.settle()
    assert rows_of(tmp_path, "readings") == []
    were_on = bench.on()
    say(bench, 0.5)
    bench.settle()
    summary = summary_of(tmp_path)
    (trip,) = summary.trips
    assert (trip["probe"], trip["w_m2"], trip["samples"][-1]) == ("p2", 0.5, [0, 0.5])
    assert {name for name, eirp_dbm in trip["eirp_dbm"].items() if eirp_dbm} == were_on != set()
    assert summary.probes[1].peak_w_m2 == 0.5
    bench.end()


def test_events_come_newest_first_in_pages(tmp_path):
    bench = Taped(tmp_path)
    bench.advance(3)
    reader = HistoryReader(bench.end())
    events = reader.events(1000)
    assert events[-1]["text"] == "started on the site Room"
    assert reader.events(2, before_id=events[0]["id"]) == events[1:3]
    assert reader.events(after_id=events[1]["id"]) == events[:1]


def test_the_worst_average_finds_a_burst_and_needs_a_whole_window():
    lengths_s, means = np.array([500.0, 90, 500]), np.array([0.0, 4, 1])
    assert worst_average(lengths_s, means, 360) == pytest.approx((90 * 4 + 270) / 360)
    assert worst_average(lengths_s, means, 1800) is None


def test_shares_are_rounded_to_the_less_comforting_side():
    assert (percent_up(1.00001), percent_up(0.75), percent_down(0.99999)) == (
        "100.1%",
        "75%",
        "99.9%",
    )
