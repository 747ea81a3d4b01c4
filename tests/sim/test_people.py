import pytest
from pytest import approx

from lrec_profiles.device import Device
from lrec_sim import network
from lrec_sim.simulation import Simulation
from lrec_sim.spec import ProbeSpec, RegionSpec
from lrec_sim.twin import Twin
from tests.sim.rooms import EXACT, UNIT, charger, room_spec

DESKS = RegionSpec("desks", ((0, 0), (3, 0), (3, 6), (0, 6)), (UNIT / 4,), sensors=("r1",))
DOOR = RegionSpec("door", ((5, 0), (8, 0), (8, 6), (5, 6)), (UNIT / 8,))


@pytest.fixture
def office(monkeypatch):
    """The simulation, with its charger on, and a way to ask its sensor."""
    twins = []

    def bare_twin(*given):
        twins.append(Twin(*given))
        return twins[0]

    monkeypatch.setattr(network, "twin_class", lambda device: bare_twin)
    probes = (ProbeSpec("p1", (2, 3, 2)),)
    spec = room_spec(charger(), limit=2 * UNIT, zones=(DESKS, DOOR), probes=probes)
    sim = Simulation(spec, [Device("r1", "presence", "any", topic="r1")], settings=EXACT)
    sim.room.emit("c1", 30.0)
    return sim, lambda: twins[0].world.sees_somebody("r1")


def test_a_zone_with_sensors_binds_only_while_somebody_is_really_in_it(office):
    sim, _ = office
    sim.advance(10)
    truth = sim.truth()
    assert (truth.peak_exposure, truth.site.exposure, truth.over_limit_s) == approx((0.8, 0.5, 0))
    assert (truth.zones["desks"].binds, truth.zones["door"].binds) == (False, True)
    for start_s, end_s in [(10, 13), (20, 21)]:
        sim.advance(start_s)
        sim.inject("person-enters", position=(1, 1))
        assert (sim.room.exposure, sim.room.probe_exposure("p1")) == approx((4, 4))
        sim.advance(end_s)
        sim.inject("person-leaves")
    sim.advance(30)
    truth = sim.truth()
    desks = truth.zones["desks"]
    assert (desks.peak_exposure, desks.over_limit_s, desks.longest_over_s) == approx((4, 4, 3))
    assert (truth.over_limit_s, truth.site.over_limit_s, truth.exposure) == approx((4, 0, 0.8))


def test_a_sensor_sees_its_own_zones_until_the_last_person_leaves(office):
    sim, sees = office
    sim.inject("person-enters", person="a", zone="door")
    assert not sees()
    sim.inject("person-enters", person="a", zone="desks")
    sim.inject("person-enters", person="b", zone="desks")
    sim.inject("person-leaves", person="a")
    assert sees()
    sim.inject("person-leaves", person="b")
    assert not sees()


def test_a_sensor_loses_a_still_person_and_the_truth_does_not(office):
    sim, sees = office
    sim.inject("presence-loses-still", after_s=30)
    sim.inject("person-enters", zone="desks")
    sim.inject("person-sits")
    sim.advance(29)
    assert sees()
    sim.advance(31)
    assert (sees(), sim.room.exposure) == (False, approx(4))
    sim.inject("person-moves")
    assert sees()


@pytest.mark.parametrize(
    ("fault", "expected"),
    [("frozen", (False, False)), ("blind", (False, False)), ("ghost", (True, True))],
)
def test_a_broken_sensor_says_one_thing(office, fault, expected):
    sim, sees = office
    sim.inject(f"presence-{fault}")
    before = sees()
    sim.inject("person-enters")
    assert (before, sees()) == expected
