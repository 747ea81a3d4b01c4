import pytest

from lrec_ctl.simulation.bench import VirtualBench
from tests.experiments.files import ON_SITE, at, event, results
from tests.rooms import room_data

# Without ripple the field is close to the model's, so a plan that is too strong shows.
PLAIN = ON_SITE + "room = { ripple_db = 0, link_error_db = 0 }\n"
BOTH = PLAIN + 'planners = ["iterative", "always-on"]\n'
STRICTER = event("zone-limit", 5, zone="desks", w_m2=0.08)


def test_the_controller_keeps_the_limit_that_always_on_passes_throughout(tmp_path):
    ours, always = (result.series[-1] for result in results(tmp_path, BOTH))
    assert 0.5 < ours["peak_exposure"] < 0.8 and ours["over_limit_s"] == 0
    assert always["peak_exposure"] > 2 and always["over_limit_s"] == pytest.approx(10)
    assert always["switchings"] == 3 and "refused_plans" not in always
    assert always["useful_energy_j"] > ours["useful_energy_j"] > 0


def test_outage_and_balance_agree_with_a_sum_by_hand(tmp_path):
    site = room_data()
    for node in site["node"]:
        node |= {"position": [3, 2, 1.5], "initial_j": 0}
    site["node"][0] |= {"position": [900, 2, 1.5], "initial_j": 2, "drain_w": 0.5}
    text = PLAIN + 'planners = ["always-on"]\n'
    last = results(tmp_path, text, site)[0].series[-1]
    assert last["node_outage_s"] == pytest.approx(10 - 2 / 0.5)
    assert last["jain_balance"] == pytest.approx(4 / 5)


def test_a_stricter_zone_is_never_passed_and_charging_goes_on_under_it(tmp_path):
    (result,) = results(tmp_path, PLAIN + STRICTER)
    last = result.series[-1]
    assert last["peak_exposure"] < 0.8 and last["exposure"] > 0.4 and not result.notes
    assert at(result, 4)["useful_energy_j"] - at(result, 3)["useful_energy_j"] > 2 * (
        last["useful_energy_j"] - at(result, 9)["useful_energy_j"]
    )


def test_a_stricter_zone_would_be_passed_if_the_controller_were_not_told(tmp_path, monkeypatch):
    monkeypatch.setattr(VirtualBench, "reload", lambda self, site, planner, then: then())
    assert results(tmp_path, PLAIN + STRICTER)[0].series[-1]["over_limit_s"] == pytest.approx(5)


def test_a_stricter_zone_is_taken_up_while_a_charger_is_stuck_on(tmp_path):
    stuck = event("charger-stuck", 0, device="c1", eirp_dbm=20)
    (result,) = results(tmp_path, PLAIN + stuck + event("zone-limit", 2, zone="desks", w_m2=1e-4))
    assert at(result, 1)["exposure"] < 1 < result.series[-1]["exposure"]


def test_the_controller_stops_charging_for_a_node_that_moves_out_of_reach(tmp_path):
    site = room_data()
    site["node"] = site["node"][:1]
    moved = event("node-moved", 4, device="n1", position=[900, 1, 1])
    ours, always = results(tmp_path, BOTH + moved, site)
    assert at(ours, 3.5)["exposure"] > 0.5 and ours.series[-1]["exposure"] == 0
    assert ours.series[-1]["state"] == "running"
    assert always.series[-1]["useful_energy_j"] == at(always, 4)["useful_energy_j"] > 0


def test_a_change_of_drain_empties_a_node_with_or_without_the_controller(tmp_path):
    for result in results(tmp_path, BOTH + event("node-drain", 4, device="n1", drain_w=1)):
        assert result.series[-1]["node_outage_s"] == pytest.approx(5, abs=0.1)


def test_a_fault_holds_the_chargers_for_as_long_as_it_lasts(tmp_path):
    ours, always = results(tmp_path, BOTH + event("probe-silent", 2, device="p1", duration_s=5))
    assert (at(ours, 6)["state"], at(ours, 6)["exposure"]) == ("holding", 0)
    assert ours.series[-1]["exposure"] > 0.5
    assert always.notes == ["with no controller, probe-silent had no effect"]


def test_a_trip_is_counted_and_lasts_until_the_resume(tmp_path):
    high = event("probe-reads", 3, device="p1", w_m2=5, duration_s=1)
    (result,) = results(tmp_path, PLAIN + high + event("resume", 6))
    assert at(result, 5.5)["state"] == "tripped"
    assert (result.series[-1]["state"], result.series[-1]["trips"]) == ("running", 1)


def test_a_disturbance_at_a_probe_reaches_a_run_without_the_controller(tmp_path):
    background = event("background", 5, device="p1", w_m2=1)
    _, always = results(tmp_path, BOTH + background)
    assert at(always, 6)["exposure"] > at(always, 4)["exposure"] + 1
