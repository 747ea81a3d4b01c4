"""Each make of probe under the controller, in the simulated room."""

import pytest

from tests.rooms import Bench, room_data

ATTENUATED = {"cable_loss_db": 40}
PROBES = {"narda-ep601": {}, "ets-hi61xx": {}}
PROBES |= dict.fromkeys(("tinysa", "tinysa-ultra", "rf-explorer"), ATTENUATED)


@pytest.mark.parametrize("profile", PROBES)
def test_charging_goes_on_while_its_settings_are_checked_and_an_excess_trips(profile):
    data = room_data()
    data["probe"][0] |= {"profile": profile, "options": PROBES[profile]}
    bench = Bench(data)
    bench.wait(bench.is_at_plan, 20)
    bench.keeps(lambda: bench.state == "running" and bench.on(), 10)
    bench.sim.inject("probe-reads", "p1", w_m2=0.5)
    bench.wait(lambda: bench.state == "tripped", 1.5)
