import pytest
from pytest import approx

from lrec_profiles.device import Device
from lrec_profiles.errors import InputError
from lrec_sim.simulation import MQTT, Message, Simulation
from lrec_sim.spec import RoomSettings
from tests.sim.rooms import UNIT, Host, charger, room_spec, two_chargers


@pytest.mark.parametrize("link", ["A", "lab/c1"])
def test_a_charger_turns_itself_off_at_its_deadline_and_says_so(link):
    host = Host(c1=link)
    assert host.set("c1", 30.0)[0]["eirp_dbm"] == 30
    assert host.wait(2.99, "c1") == []
    assert [(r["eirp_dbm"], r["uptime_ms"]) for r in host.wait(1, "c1")] == [(None, 3000)]
    assert (host.output(), host.sim.room.changed_s("c1")) == (None, 3)


@pytest.mark.parametrize(
    ("eirp_dbm", "changes"),
    [
        (30.0, {"boot": "other"}),
        (30.0, {"seq": 1}),
        (30.0, {"seq": "9"}),
        (25.0, {}),
        ([30.0], {}),
        (30.0, {"until_ms": 0}),
        (30.0, {"until_ms": 60_001}),
        (30.0, {"until_ms": float("nan")}),
    ],
)
def test_a_charger_refuses_a_bad_power_command_and_changes_nothing(eirp_dbm, changes):
    host = Host()
    host.set("c1", 20.0)
    (report,) = host.set("c1", eirp_dbm, **changes)
    assert (report["eirp_dbm"], report["seq"], "error" in report) == (20, 1, True)


def test_off_is_always_taken_and_never_lowers_seq():
    host = Host()
    host.set("c1", 30.0, seq=7)
    assert host.ask("c1", cmd="set", seq=2, eirp_dbm=None)[0]["seq"] == 7
    assert host.output() is None


def test_commands_may_arrive_in_pieces_among_noise():
    host = Host()
    for piece in (b"\xff[1]\n", b"x" * 9000, b'\n{"cmd": "get",', b' "id": "c1"}\r\n'):
        host.sim.send("A", Message(piece))
    assert len(host.wait(0, "c1")) == 1


def test_nodes_and_probes_report_unasked_and_a_flat_node_does_not():
    host = Host()
    host.set("c1", 30.0)
    reports = host.wait(2)
    assert [r["w_m2"] for r in reports if r["id"] == "p1"] == approx([UNIT] * 10, rel=1e-5)
    assert [r["input_dbm"] for r in reports if r["id"] == "n1"] == [-6.02] * 2
    host.set("c1", None)
    host.sim.inject("node-energy", "n1", energy_j=0)
    assert host.wait(5, "n1") == []
    host.set("c1", 30.0)
    assert host.wait(1, "n1")


def test_a_seed_fixes_the_run_however_time_is_stepped():
    def run(seed, steps):
        sim, _ = two_chargers(RoomSettings(), seed)
        return [d for step in range(1, steps + 1) for d in sim.advance(3 * step / steps)]

    assert run(1, 1) == run(1, 70) != run(2, 1)


def test_nothing_is_delivered_before_it_is_due():
    sim, _ = two_chargers()
    assert sim.advance(sim.due_s)[:3] == [("A", True), ("B", True), (MQTT, True)]
    for _ in range(20):
        assert sim.advance(sim.due_s - 1e-6) == []
        assert sim.advance(sim.due_s)


def test_a_retained_command_is_kept_and_given_to_a_device_that_reconnects():
    host = Host(c1="lab/c1")
    command = Message(b'{"cmd": "get", "id": "c1"}', "lab/c1/cmd", retained=True)
    host.sim.send(MQTT, command)
    assert (len(host.wait(0, "c1")), host.sim.retained()) == (1, [command])
    host.sim.inject("broker-lost")
    host.sim.repair()
    assert len(host.wait(0, "c1")) == 1
    host.sim.send(MQTT, Message(b"", "lab/c1/cmd", retained=True))
    assert host.sim.retained() == []


def test_a_protocol_without_a_twin_is_named():
    with pytest.raises(InputError, match='"acme" has no simulated twin'):
        Simulation(room_spec(charger()), [Device("c1", "charger", "acme", port="A")])
