"""Plugs and instruments behind interlocks compete for the limit while their links misbehave.

LREC_FAULT_SEQUENCES sets how many sequences are tried.
"""

import os
from random import Random

import pytest

from lrec_ctl.safety.timing import MAX_RELAY_S
from lrec_ctl.simulation.room import RoomSettings
from lrec_drivers.messages import ChargerReport, PowerCommand
from lrec_sim.simulation import MQTT, Message
from tests.rooms import Bench, favour, room_data

SEEDS = range(int(os.environ.get("LREC_FAULT_SEQUENCES", 4)))
INSTRUMENTS = ["keysight-scpi", "windfreak-synthhd", "minicircuits-rcdat", "minicircuits-rudat"]
PLUGS = ["tasmota-plug", "shelly-plug"]
DELAYS_S = [0.05, 0.2, 0.45, 0.9, 1.4, 2.9, 5.0]
PAUSES_S = [0.0, 0.01, 0.13, 0.5, 1.1, 2.6, 4.0, 11.0]


def hardware_data(controls, plugs):
    """The usual room, with each charger an instrument behind a plug, or fixed on a plug."""
    data = room_data()
    del data["probe"][1]
    for old, control, plug in zip(list(data["charger"]), controls, plugs, strict=True):
        name = old["id"]
        if control is None:
            new = {"profile": "powercast-tx91501", "control": plug, "topic": f"plug-{name}"}
            old["position"][2] = 3.6
        else:
            new = {"profile": "generic-transmitter", "control": control, "port": f"/dev/{name}"}
            new |= {"amplifier_gain_db": 28, "antenna_gain_dbi": 8, "beam_width_deg": 65}
            new |= {"interlock": {"control": plug, "topic": f"plug-{name}"}}
            new |= {"source_dbm": 0} if "circuits" in control else {}
        data["charger"][data["charger"].index(old)] = {
            "id": name,
            "position": old["position"],
        } | new
    return data


def strike(bench, rng):
    devices = [d for d in bench.site.devices if d.role in ("charger", "interlock")]
    device, way = rng.choice(devices), rng.choice(["commands", "reports"])
    match rng.choice(["delay", "cut"] * 3 + ["demand", "loss", "reboot", "site", "halt", "repair"]):
        case "demand":
            favour(bench, rng.choice(["n1", "n3", "n5", "n4", None]))
        case "delay":
            bench.sim.inject(f"{way}-delayed", device.id, delay_s=rng.choice(DELAYS_S))
        case "loss":
            bench.sim.inject(f"{way}-dropped", device.id, share=rng.choice([0.05, 0.3]))
        case "cut":
            faults = ["charger-deaf", "charger-mute", "cable-pulled", "device-missing"]
            bench.sim.inject(rng.choice(faults), device.id)
        case "reboot":
            bench.sim.inject("reboot", device.id)
        case "site":
            bench.sim.inject("broker-lost")
            bench.advance(rng.choice(PAUSES_S))
            bench.sim.repair("broker-lost")
        case "halt":
            rng.choice([bench.kill, bench.freeze])()
            bench.advance(rng.choice(PAUSES_S))
            bench.revive()
        case "repair":
            bench.sim.repair()


def hardware_bench(controls, plugs=(*PLUGS, PLUGS[0]), seed=0):
    return Bench(hardware_data(controls, plugs), settings=RoomSettings.exact(), seed=seed)


def is_well(bench):
    views = bench.snapshot().chargers
    ready = all(view.trouble is None and "resting" not in view.reason for view in views)
    return ready and bench.state == "running" and bench.is_at_plan()


def is_within_budget(bench):
    return bench.peak <= bench.site.scene.budget * (1 + 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_link_faults_is_safe_ends_with_its_repair_and_a_kill_darkens_all(seed):
    rng = Random(seed)
    bench = hardware_bench(rng.choices([*INSTRUMENTS, None], k=3), rng.choices(PLUGS, k=3), seed)
    bench.wait(bench.is_at_plan, 20)
    for _ in range(5):
        # Demand moves as the faults strike, while the limit is in full use.
        bench.sim.repair()
        bench.advance(11)
        favour(bench, rng.choice(["n1", "n3", "n5"]))
        for _ in range(4):
            strike(bench, rng)
            bench.advance(rng.choice(PAUSES_S[:5]))
        bench.advance(rng.choice(PAUSES_S[4:]))
    bench.sim.repair()
    favour(bench, "n4")
    bench.advance(8)
    bench.wait(lambda: is_well(bench), 40)
    bench.kill()
    bench.wait(lambda: not bench.on(), bench.site.control.lease_s + 0.01)
    assert is_within_budget(bench)


@pytest.mark.parametrize(("control", "plug_id"), [(None, "c1"), ("keysight-scpi", "c1-interlock")])
def test_the_others_leave_room_for_an_on_that_lies_in_a_stalled_connection(control, plug_id):
    bench = hardware_bench([control, *INSTRUMENTS[:2]])
    favour(bench, "n1")
    bench.advance(12)
    assert "c1" in bench.on()
    bench.sim.inject("commands-delayed", plug_id, delay_s=20)
    bench.advance(0.6)
    if control:
        bench.sim.inject("charger-deaf", "c1")
    bench.advance(40)
    assert bench.sim.truth().chargers["c1"].switch_ons > 1 and is_within_budget(bench)


@pytest.mark.parametrize("control", [None, "keysight-scpi", "minicircuits-rudat"])
@pytest.mark.parametrize("plug", PLUGS)
def test_a_plug_found_on_with_no_timer_and_a_retained_on_is_put_on_its_lease(control, plug):
    bench = hardware_bench([control, "windfreak-synthhd", None], [plug, *PLUGS])
    rpc = b'{"id": 1, "src": "x", "method": "Switch.Set", "params": {"id": 0, "on": true}}'
    on = (b"ON", "cmnd/plug-c1/POWER") if plug == "tasmota-plug" else (rpc, "plug-c1/rpc")
    bench.kill()
    bench.sim.send(MQTT, Message(*on, retained=True))
    bench.advance(10)
    assert bench.on() == (set() if control == "keysight-scpi" else {"c1"})
    bench.revive()
    bench.wait(lambda: not bench.on(), 1)
    assert on[1] not in [message.topic for message in bench.sim.retained()]
    bench.wait(lambda: is_well(bench), 30)
    bench.kill()
    bench.wait(lambda: not bench.on(), 3.01)
    assert is_within_budget(bench)


@pytest.mark.parametrize("control", [*INSTRUMENTS, None])
@pytest.mark.parametrize("plug", PLUGS)
def test_a_stuck_device_says_so_and_the_others_make_room(control, plug):
    bench = hardware_bench([control, None, None], [plug, *PLUGS])
    favour(bench, "n5")
    bench.wait(bench.is_at_plan, 20)
    bench.sim.inject("charger-stuck", "c1")
    bench.wait(lambda: "read back" in "".join(bench.log), 5)
    assert ("c1" in bench.on()) == (control is None)
    bench.advance(12)
    if control is None:  # No second fixed transmitter fits beside it.
        assert bench.on() == {"c1"}
    bound = bench.snapshot().exposure_bound
    assert bench.sim.truth().exposure * (1 - 1e-6) <= bound <= bench.site.scene.budget


def test_a_level_that_is_read_back_late_does_not_close_the_relay():
    bench = hardware_bench(["keysight-scpi", None, None])
    interlock = bench.engine.router._interlocks["c1"]
    for ticket, delay_s, closes in [(10**6, MAX_RELAY_S + 0.01, False), (10**6 + 1, 0.1, True)]:
        interlock.command(PowerCommand("c1", 30.0, ticket), 0.0)
        relayed = interlock.level_read_back(ChargerReport("c1", 30.0, ticket, False), delay_s)
        assert isinstance(relayed, PowerCommand) == closes


@pytest.mark.parametrize("control", INSTRUMENTS)
def test_an_instrument_at_a_wrong_level_never_gets_its_plug_closed(control):
    bench = hardware_bench([control, None, None])
    bench.sim.inject("charger-wrong-level", "c1", offset_db=3)
    bench.keeps(lambda: "c1" not in bench.on(), 30)
    assert "c1: read back" in "".join(bench.log)


def test_a_plug_that_ignores_its_lease_says_that_it_is_on():
    bench = hardware_bench([None] * 3, [PLUGS[0]] * 3)
    favour(bench, "n1")
    bench.wait(lambda: "c1" in bench.on(), 20)
    bench.sim.inject("charger-ignores-lease", "c1")
    bench.kill()
    bench.advance(5)
    bench.sim.send(MQTT, Message(b"11", "cmnd/plug-c1/Status"))
    assert any(b'"POWER": "ON"' in said.payload for _, said in bench.sim.advance(bench.now_s))


def test_a_generator_on_a_slow_serial_line_comes_on_at_the_first_try():
    bench = hardware_bench(["keysight-scpi"] * 3)
    for way in ("commands", "reports"):
        bench.sim.inject(f"{way}-delayed", "c1", delay_s=0.1)
    bench.advance(30)
    assert "c1" in bench.on() and "read back off" not in "".join(bench.log)
    assert bench.sim.truth().chargers["c1"].switch_ons == 1


@pytest.mark.parametrize("plug", PLUGS)
def test_wifi_delays_and_the_odd_lost_message_do_not_make_a_relay_chatter(plug):
    data, rng = hardware_data([None] * 3, [plug] * 3), Random(0)
    del data["charger"][1:]
    bench = Bench(data)
    bench.wait(bench.on, 10)
    while bench.now_s < 120:
        for way in ("commands", "reports"):
            bench.sim.inject(f"{way}-dropped", "c1", share=0.01)
            bench.sim.inject(f"{way}-delayed", "c1", delay_s=0.03 * rng.lognormvariate(0, 1))
        bench.keeps(bench.on, 1)


def test_a_plug_pulled_from_the_wall_does_not_make_the_probe_count_as_frozen():
    data = hardware_data([None] * 3, [PLUGS[0]] * 3)
    del data["charger"][1:]
    bench = Bench(data)
    bench.advance(8)
    bench.sim.inject("device-missing", "c1")
    bench.keeps(lambda: bench.state == "running", 90)
    bench.sim.repair()
    bench.wait(bench.on, 10)
