"""Readers in a site: loading, limits, energy, the closed loop and the doctor."""

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.room import RoomSettings
from lrec_ctl.site.carriers import strictest_over
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from tests.commissioning.doctor.test_examination import EXAMPLES, Visit, one_charger
from tests.disturbances import PLAIN, one_probe
from tests.drivers.readers.sites import READER, reader_data, twin_of
from tests.rooms import Bench, favour, site_of


def changed(key="charger", without=None, **keys):
    data = reader_data(one_reader=True)
    data[key][0] |= keys
    data[key][0].pop(without, None)
    return data


def test_levels_are_the_readers_plus_antenna_gain_less_cable_loss():
    site = site_of(changed(without="control", antenna_gain_dbi=5.5, cable_loss_db=1.25))
    assert site.scene.chargers[0].levels_dbm == tuple(dbm + 4.25 for dbm in range(10, 31))
    assert not any("amplifier" in warning.message for warning in site.warnings)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(without="antenna_gain_dbi"), 'add "antenna_gain_dbi"'),
        (changed(frequency_mhz=915), 'remove "frequency_mhz"'),
        (changed(options={"antenna": 2}), "both have antenna = 2"),
        (changed(options={"antenna": 0}), "antenna"),
    ],
)
def test_mistakes_are_refused_with_the_mend(data, message):
    with pytest.raises(InputError, match=message):
        site_of(data)


def test_probes_get_both_edges_of_the_band():
    probe = next(d for d in site_of(reader_data()).devices if d.role == "probe")
    assert probe.frequencies_hz == (902e6, 928e6)


def test_the_limit_is_the_strictest_over_the_band():
    data = reader_data()
    data["exposure"]["limit"] = "fcc-public"
    data["zone"] = [{"name": "z", "area": [[0, 0], [1, 0], [1, 1]], "limit": "fcc-public"}]
    scene = site_of(data).scene
    for limit in (scene.limit, scene.zones[0].limit):
        assert limit.w_m2(scene.chargers[0].frequency_hz) == pytest.approx(902 / 150)
    dip = Limit("dip", (Band(1, 910, 5), Band(910, 912, 1), Band(912, 2000, 5)))
    assert strictest_over(dip, [(902e6, 928e6)]).w_m2(915e6) == 1


@pytest.mark.parametrize("one_reader", [False, True])
def test_the_energy_that_is_counted_arrives_and_little_more(one_reader):
    data = reader_data(one_reader)
    data["exposure"]["limit"] = "10 W/m2"
    bench = Bench(data, settings=RoomSettings.exact())
    bench.advance(15)
    scene = bench.site.scene
    assert [c.planned_dbm for c in bench.snapshot().chargers] == [36] * 3
    before_j = bench.sim.truth().delivered_j
    bench.advance(10)
    harvest = Harvest(scene)
    counted_j = 10 * harvest.stored_w(harvest.squared_radii_m2.top).sum()
    assert 1 <= (bench.sim.truth().delivered_j - before_j) / counted_j < 1.03


def test_the_ports_of_one_reader_count_as_all_on_and_in_phase():
    bench = Bench(reader_data(one_reader=True))
    assert len({c.coherent_group for c in bench.site.scene.chargers} - {None}) == 1
    for node_id in ("n1", "n3", "n5", "n1"):
        favour(bench, node_id)
        bench.advance(20)
    assert bench.state == "running"
    assert 0.3 < bench.peak <= bench.site.scene.budget


def test_a_reader_far_away_does_not_excuse_a_probe_that_saturates():
    data = one_probe()
    data["site"]["area"] = [[0, 0], [60, 0], [60, 4], [0, 4]]
    for port in reader_data(one_reader=True)["charger"][:2]:
        data["charger"].append(port | {"id": f"far-{port['id']}", "position": [58, 2, 3]})
    bench = Bench(data, settings=PLAIN)
    bench.sim.inject("probe-stuck-low", "p1", w_m2=0.15)
    bench.wait(lambda: bench.state == "holding", 15)


def test_nor_does_one_with_a_single_port_in_service():
    data = one_probe() | {"charger": reader_data(one_reader=True)["charger"][:2]}
    bench = Bench(data, settings=PLAIN)
    bench.request(Request("take-out", "a test", "c2"))
    bench.sim.inject("probe-stuck-low", "p1", w_m2=0.05)
    bench.wait(lambda: bench.state == "holding", 15)


def test_a_reader_that_reboots_is_set_up_again():
    bench = Bench(reader_data())
    bench.advance(8)
    bench.sim.inject("reboot", "c1")
    assert "c1" not in bench.on()
    bench.wait(lambda: "c1" in bench.on(), 5)
    assert twin_of(bench).hardware.keepalive_ms


def test_a_reader_that_stays_on_when_told_off_is_counted_and_barred():
    bench = Bench(reader_data() | {"probe": []})
    bench.advance(8)
    bench.sim.inject("charger-stuck", "c1")
    bench.advance(20)
    assert bench.engine.may_be_on(bench.now_s) == ["c1"]
    bench.sim.repair()
    bench.advance(20)
    bench.wait(bench.on, 1)
    bench.keeps(lambda: "c1" not in bench.on(), 5)


def test_the_doctor_proves_the_lease_or_finds_that_there_is_none():
    site = one_charger(**READER, port="socket://reader:5084")
    assert Visit(site).of("c1", "lease").startswith("ok: it ended")
    failed = Visit(site, [("charger-ignores-lease", "c1")]).of("c1", "lease")
    assert failed.startswith("problem") and "ran on after its ROSpec's duration" in failed


def test_the_doctor_proves_each_port():
    visit = Visit(site_of(reader_data(one_reader=True)))
    assert all("by its read-back" in visit.of(name, "lease") for name in ("c1", "c2", "c3"))


def test_the_example_charges_every_node_and_is_dark_a_lease_after_a_kill():
    bench = VirtualBench(load_site(EXAMPLES / "rfid-reader.toml", wired=True))
    bench.advance(20)
    assert all(node.energy_j > 0.003 for node in bench.sim.truth().nodes.values())
    bench.kill()
    bench.advance(3.05)
    switchings = bench.sim.truth().switchings
    bench.advance(5)
    truth = bench.sim.truth()
    assert (truth.switchings, truth.exposure) == (switchings, 0)
    assert truth.peak_exposure <= 1
