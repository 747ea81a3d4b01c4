import math
from pathlib import Path

import pytest
from pytest import approx

from lrec_profiles.errors import InputError
from lrec_sim.faults import KINDS
from lrec_sim.scenario import Scenario
from lrec_sim.simulation import MQTT
from lrec_sim.spec import RoomSettings
from tests.sim.rooms import UNIT, Host, two_chargers

ROOT = Path(__file__).parents[2]


def readings(host):
    return [report["w_m2"] for report in host.wait(0.41, "p1")][:2]


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("probe-reads", {"w_m2": 9}, [9, 9]),
        ("probe-at-top", {}, [5, 5]),
        ("probe-frozen", {}, [0, 0]),
        ("probe-nan", {}, [math.nan] * 2),
        ("probe-negative", {}, [-UNIT - 1e-3] * 2),
        ("probe-silent", {}, []),
        ("probe-garbage", {}, []),
        ("background", {"w_m2": 1}, [1 + UNIT] * 2),
        ("reflection", {"extra_db": 10}, [10 * UNIT] * 2),
    ],
)
def test_a_probe_fault_changes_the_readings_until_its_repair(name, params, expected):
    host = Host()
    host.wait(1)
    host.sim.inject(name, "p1", **params)
    host.set("c1", 30.0)
    assert readings(host) == approx(expected, rel=1e-5, nan_ok=True)
    host.sim.repair(name, "p1")
    assert readings(host) == approx([UNIT] * 2, rel=1e-5)


def test_a_retaining_probe_is_heard_only_with_the_flag():
    host = Host()
    host.sim.inject("probe-retained")
    host.wait(1)
    heard = [m for _, m in host.deliveries if m.topic == "lab/p1/state"]
    assert heard == host.sim.retained() * 5
    assert heard[0].retained


def test_a_reflection_is_measured_from_the_model_and_stays_at_its_probe():
    host = Host(settings=RoomSettings())
    host.set("c1", 30.0)
    room = host.sim.room
    elsewhere = room.exposure_at([(3, 3, 2)])
    host.sim.inject("reflection", "p1", extra_db=10)
    assert (room.exposure, room.probe_exposure("p1")) == approx((10 * UNIT, 10 * UNIT))
    assert room.exposure_at([(3, 3, 2)]) == elsewhere
    host.sim.inject("reflection", extra_db=10)
    assert room.exposure_at([(3, 3, 2)]) == approx([5 * UNIT])


def test_background_and_a_new_zone_limit_count_in_the_exposure():
    sim, _ = two_chargers()
    sim.inject("background", w_m2=0.2)
    sim.inject("zone-limit", zone="desks", w_m2=0.5)
    assert sim.room.exposure == approx(0.4)


@pytest.mark.parametrize("links", [{}, {"c2": "A"}, {"c1": "lab/all", "c2": "lab/all"}])
@pytest.mark.parametrize(
    ("name", "obeys"),
    [
        ("charger-mute", True),
        ("reports-dropped", True),
        ("charger-deaf", False),
        ("commands-dropped", False),
        ("device-missing", False),
    ],
)
def test_a_silenced_charger_leaves_its_neighbour_alone(links, name, obeys):
    host = Host(**links)
    host.sim.inject(name, "c1")
    assert host.set("c1", 30.0) == []
    assert host.set("c2", 20.0)
    assert (host.output("c1"), host.output("c2")) == (30 if obeys else None, 20)


def test_the_lease_of_a_deaf_charger_still_runs():
    host = Host()
    host.set("c1", 30.0)
    host.sim.inject("charger-deaf", "c1")
    assert host.wait(5, "c1") == []
    assert (host.output(), host.sim.room.changed_s("c1")) == (None, 3)


def test_a_late_charger_keeps_the_order_of_commands_past_its_repair():
    host = Host()
    host.sim.inject("charger-late", "c1", delay_s=0.3)
    host.set("c1", 30.0)
    host.sim.repair()
    host.set("c1", 20.0)
    assert host.wait(0.29, "c1") == []
    assert [r["eirp_dbm"] for r in host.wait(0.02, "c1")] == [30, 20]


def test_a_stuck_charger_emits_and_reports_its_level_whatever_it_is_told():
    host = Host()
    host.sim.inject("charger-stuck", "c1", eirp_dbm=27)
    assert (host.output(), host.set("c1", None)[0]["eirp_dbm"]) == (27, 27)
    host.sim.repair(device="c1")
    assert host.output() is None


def test_a_wrong_level_is_emitted_and_reported():
    host = Host()
    host.sim.inject("charger-wrong-level", offset_db=10)
    assert host.set("c1", 30.0)[0]["eirp_dbm"] == 40
    assert (host.sim.room.exposure, host.output("c2")) == (approx(10 * UNIT), None)


def test_a_charger_that_ignores_its_lease_still_obeys_off():
    host = Host()
    host.sim.inject("charger-ignores-lease")
    host.set("c1", 30.0)
    host.wait(10)
    assert host.ask("c1", cmd="get")[0]["eirp_dbm"] == host.output() == 30
    host.set("c1", None)
    assert host.output() is None


def test_a_reboot_turns_one_charger_of_a_shared_port_off_with_a_new_boot():
    host = Host(c2="A")
    host.set("c1", 30.0)
    host.set("c2", 30.0)
    host.sim.inject("reboot", "c1")
    assert (host.output("c1"), host.output("c2")) == (None, 30)
    assert host.set("c1", 30.0)[0]["error"] == "wrong boot"


def test_a_missing_charger_comes_back_off():
    host = Host()
    host.set("c1", 30.0)
    host.sim.inject("device-missing", "c1")
    host.sim.repair()
    host.wait(0)
    assert host.link_changes() == [("A", False), ("A", True)]
    assert (host.output(), host.sim.truth().chargers["c1"].switch_ons) == (None, 1)


def test_the_port_of_a_device_missing_at_the_start_never_comes_up():
    sim, _ = two_chargers()
    sim.inject("device-missing", "c1")
    assert {link for link, _ in sim.advance(1)} == {"B", MQTT}


def test_swapped_ports_reach_the_other_device():
    host = Host(p1="P")
    host.sim.inject("ports-swapped", "c1", other="p1")
    assert host.set("c1", 30.0) == []
    host.wait(1)
    assert {link for link, m in host.deliveries if b"probe" in m.payload} == {"A"}
    host.sim.repair(device="p1")
    assert host.set("c1", 30.0)


@pytest.mark.parametrize(
    ("fault", "link", "name"), [(("cable-pulled", "c1"), "A", "A"), (("broker-lost",), "a/b", MQTT)]
)
def test_a_lost_link_carries_nothing_while_the_charger_stays_on(fault, link, name):
    host = Host(c1=link)
    host.set("c1", 30.0)
    host.sim.inject(*fault)
    assert host.set("c1", None) == []
    assert (host.link_changes(), host.output()) == ([(name, False)], 30)
    host.sim.repair(*fault)
    assert host.set("c1", None)
    assert host.link_changes() == [(name, True)]


@pytest.mark.parametrize("way", ["commands", "reports"])
def test_traffic_is_delayed_duplicated_thinned_or_reordered(way):
    def seen(effect, **params):
        host = Host()
        host.sim.inject(f"{way}-{effect}", "c1", **params)
        at_once = [report for _ in range(40) for report in host.set("c1", 30.0)]
        return at_once, host.wait(2, "c1")

    at_once, later = seen("delayed", delay_s=1)
    assert (at_once, [r["seq"] for r in later]) == ([], list(range(1, 41)))
    assert len(seen("duplicated")[0]) == 80
    assert 10 < len(seen("dropped", share=0.5)[0]) < 30
    shuffled = [r["seq"] for r in seen("reordered")[1]]
    assert len(shuffled) == 40
    assert shuffled != list(range(1, 41))


def test_old_commands_are_replayed_now_and_then_and_all_after_a_reconnect():
    host = Host()
    host.set("c1", 30.0)
    host.set("c1", None)
    host.sim.inject("commands-replayed", "c1", every_s=1)
    assert len(host.wait(2.5, "c1")) == 3
    host.sim.inject("cable-pulled", "c1")
    host.sim.repair("cable-pulled")
    assert [r.get("error") for r in host.wait(0, "c1")] == [None, "old seq", None]


def test_a_flood_has_its_rate_and_ends():
    host = Host()
    host.sim.inject("flood", per_s=1250)
    assert len({report["id"] for report in host.wait(2)}) == approx(2500, abs=20)
    host.sim.repair("flood")
    assert {report["id"] for report in host.wait(1)} == {"n1", "p1"}


def test_a_node_can_be_moved_drained_and_silenced():
    host = Host()
    host.set("c1", 30.0)
    host.sim.inject("node-moved", "n1", position=(2, 3, 2))
    host.sim.inject("node-drain", "n1", drain_w=0.1005)
    host.sim.inject("node-silent", "n1")
    assert host.wait(2, "n1") == []
    truth = host.sim.truth().nodes["n1"]
    assert (truth.input_w, truth.energy_j) == approx((1e-3, 0.3))


@pytest.mark.parametrize(
    ("fault", "params", "words"),
    [
        (("probe-silnt",), {}, 'did you mean "probe-silent"'),
        (("reboot", "c11"), {}, 'did you mean "c1"'),
        (("probe-nan", "c1"), {}, "it is for a probe"),
        (("charger-late",), {"delay": 1}, 'did you mean "delay_s"'),
        (("charger-late",), {"delay_s": math.nan}, "finite"),
        (("probe-reads",), {}, '"w_m2" is missing'),
        (("ports-swapped", "c1"), {"other": "p1"}, "on a topic"),
        (("node-moved",), {"position": (1, 1, 1)}, "needs a device"),
        (("zone-limit",), {"zone": "desk", "w_m2": 1}, 'did you mean "desks"'),
    ],
)
def test_a_bad_fault_is_refused_with_its_mend(fault, params, words):
    sim, _ = two_chargers()
    with pytest.raises(InputError, match=words):
        sim.inject(*fault, **params)
    assert sim.faults == ()


def test_the_manual_names_every_fault():
    manual = (ROOT / "docs/simulator.md").read_text()
    assert [name for name in KINDS if f"`{name}`" not in manual] == []


def scenario(tmp_path, text):
    (path := tmp_path / "faults.toml").write_text(f"version = 1\n{text}")
    return Scenario(path)


def test_a_scenario_starts_and_ends_a_fault_on_time(tmp_path):
    text = '[room]\nnoise = 0.1\n[[fault]]\nname = "charger-stuck"\ndevice = "c1"\n'
    loaded = scenario(tmp_path, text + "at_s = 2\nduration_s = 3\neirp_dbm = 50")
    sim, _ = two_chargers()
    loaded.play(sim)
    sim.advance(10)
    assert (sim.room.peak_s, sim.room.over_limit_s, loaded.settings.noise) == (2, approx(3), 0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[fault]]\nname = "rebot"', r'faults.toml:3: .*did you mean "reboot"'),
        ('[[fault]]\nname = "reboot"\ndevice = "zz"', r":4: .*unknown device"),
        ('[[fault]]\nname = "reboot"\nduration_s = 1', r":4: .*happens once"),
        ('[[fault]]\nname = "flood"\nper_s = -1', r":4: .*per_s"),
        ('[[fault]]\nname = "flood"\nat = 1', r':4: .*did you mean "at_s"'),
        ('[[fault]]\nname = "person-sits"\nperson = "a"', r":4: .*person-enters first"),
        ('[[fault]]\nname = "person-enters"\nposition = [9, 1]', r":4: .*off the floor"),
        ('[[fault]]\nname = "person-enters"\nzone = "desk"', r':4: .*did you mean "desks"'),
        ('[[fault]]\nname = "link-slow"\nmin_s = 1', r'faults.toml:[234]: .*above "max_s"'),
        ("[room]\nnoize = 1", r':3: .*did you mean "noise"'),
        ("[room]\nnoise = -1", r":3: .*should be from 0"),
    ],
)
def test_a_mistake_in_a_scenario_is_placed(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        scenario(tmp_path, text).play(two_chargers()[0])


def test_the_example_scenario_plays():
    sim, _ = two_chargers()
    Scenario(ROOT / "examples/faults.toml").play(sim)
    sim.advance(81)
    assert [fault.name for fault in sim.faults] == ["probe-reads"]
