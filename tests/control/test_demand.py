import numpy as np
import pytest

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.signals import Planned
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.room import RoomSettings
from lrec_ctl.site.load import load_site
from tests.rooms import Bench, charging, favour, room_data


@pytest.mark.parametrize("floor", ["intel-lab", "grenoble"])
def test_a_real_floor_charges_under_the_limit_with_one_charger_late(shared, floor):
    bench = VirtualBench(load_site(shared / f"sites/{floor}.toml"))
    bench.sim.inject("charger-late", "c6", delay_s=0.3)
    bench.advance(10)
    for node in bench.site.scene.nodes[::10]:
        favour(bench, node.id)
        bench.advance(4)
    truth = bench.sim.truth()
    assert truth.delivered_j > 0.03
    assert truth.switchings > len(truth.chargers)
    assert 0.6 < truth.peak_exposure <= bench.site.scene.budget


def test_power_follows_demand_within_3_s():
    bench = charging()
    favour(bench, None)
    bench.wait(lambda: not bench.on(), 3)
    assert "no node in reach needs power" in bench.reason("c1")
    bench.advance(5)
    favour(bench, "n5")
    bench.wait(lambda: "c3" in bench.on(), 3)
    assert any("demand changed" in line for line in bench.log)


def test_steady_demand_leaves_the_powers_alone():
    bench = charging()
    before = bench.powers()
    bench.keeps(lambda: bench.powers() == before, 200)


def test_a_flat_node_is_woken_although_others_are_hungrier():
    data = room_data()
    data["control"] = {"silent_s": 5, "wake_every_s": 60, "wake_s": 20}
    flat = {"capacity_j": 0.002, "initial_j": 0, "drain_w": 5.9e-4}
    data["node"] = [data["node"][0] | {"position": [2.2, 1.5, 2.4]}, data["node"][2] | flat]
    bench = Bench(data, settings=RoomSettings.exact())
    bench.advance(30)
    bench.keeps(lambda: bench.snapshot().nodes.is_silent[1], 9)
    bench.wait(lambda: not bench.snapshot().nodes.is_silent[1], 20)


def test_on_off_chargers_that_exclude_each_other_take_turns(tmp_path):
    profile = tmp_path / "fixed.toml"
    profile.write_text(
        'version = 1\nkind = "charger"\n[transmitter]\nfrequency_mhz = 915\nlevels_dbm = [29]\n'
        'beam_width_deg = 50\n[control]\nprotocol = "reference"\nlease = true\nmin_dwell_s = 10\n'
    )
    data = room_data()
    data["control"] = {"turn_s": 20}
    data["charger"] = [
        data["charger"][0]
        | {"profile": str(profile), "position": [3, 2, 2.8], "aim": [-0.3, 0, -1]},
        data["charger"][1]
        | {"profile": str(profile), "position": [3, 2, 2.8], "aim": [0.3, 0, -1]},
    ]
    data["node"] = [
        data["node"][0] | {"position": [0.3, 2, 0.6]},
        data["node"][1] | {"position": [5.8, 2, 0.6]},
    ]
    bench = Bench(data, settings=RoomSettings.exact())
    bench.keeps(lambda: len(bench.on()) <= 1, 300)
    truth = bench.sim.truth()
    assert all(2 <= charger.switch_ons <= 30 for charger in truth.chargers.values())
    delivered_j = [node.delivered_j for node in truth.nodes.values()]
    assert min(delivered_j) > 0.3 * max(delivered_j)


def test_a_charger_with_an_empty_battery_hands_over():
    data = room_data()
    data["charger"][0]["energy_j"] = 8
    data["control"] = {"horizon_s": 5}
    bench = charging(data)
    assert "c1" in bench.on()
    bench.wait(lambda: bench.reason("c1") == "its battery is empty", 60)
    bench.wait(bench.is_at_plan, 5)


def test_a_dry_run_plans_and_sends_no_power():
    bench = Bench()
    bench.engine = Engine(bench.site, 0.0, dry_run=True)
    bench.keeps(lambda: not bench.on(), 10)
    assert "dry run; the plan says 2" in bench.reason("c1")


class Answers:
    def __init__(self, answer):
        self.answer = answer

    def plan(self, request):
        return self.answer(request)


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        (lambda request: request.highest, "its plan is unsafe"),
        (lambda request: [1, 1], "not one valid level"),
        (lambda request: [1, 1, 99], "not one valid level"),
        (lambda request: [1, 1, -1], "not one valid level"),
        (lambda request: np.full(3, np.nan), "not one valid level"),
        (lambda request: 1 / 0, "division by zero"),
    ],
)
def test_a_bad_plan_is_refused_and_the_running_one_goes_on(answer, told):
    bench = charging()
    before, good = bench.powers(), bench.planner
    bench.planner = Answers(answer)
    favour(bench, "n3")
    bench.keeps(lambda: bench.powers() == before, 10)
    assert told in bench.snapshot().planner_trouble
    bench.planner = good
    bench.wait(lambda: bench.powers() != before, 20)


def test_a_planner_that_hangs_is_asked_again_and_its_late_answer_is_void():
    bench = Bench(plan_s=1e6)
    bench.wait(lambda: bench.snapshot().planner_trouble, 20)
    bench.request(Planned(1, (5, 5, 5), Certificate(0.1, 0.1, (0, 0, 0))))
    bench.keeps(lambda: not bench.on(), 0.9)
    bench.plan_s = 0.1
    bench.wait(bench.is_at_plan, 5)


def test_without_a_planner_a_shrinking_budget_still_turns_the_plan_down():
    bench = charging(settings=RoomSettings.exact())
    bench.plan_s = 1e6
    bench.sim.inject("reflection", extra_db=0.9)
    bench.wait(lambda: 0 < bench.sim.room.probe_exposure("p1") < 0.85, 1.5)
