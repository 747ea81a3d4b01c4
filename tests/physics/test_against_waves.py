"""The room model against the simulator's waves, in rooms that random ones seldom resemble."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_rooms import box
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.simulation.room import RoomSettings, room_spec
from lrec_ctl.site.load import site_from_data
from lrec_sim.room import SimulatedRoom

BESIDE_A_WALL = {
    "site": {"area": box(0, 0, 5, 4)},
    "building": {"ceiling_m": 3, "walls": "metal"},
    "charger": [{"position": [0.4, 2, 1.5], "aim": [-1, 0, 0], "beam_width_deg": 60}],
}
METAL_CABIN = {
    "site": {"area": box(0, 0, 1.4, 1.1), "height_m": 1.5},
    "building": {"ceiling_m": 2.3, "walls": "metal", "floor": "metal", "ceiling": "metal"},
    "charger": [{"position": [0.6, 0.5, 2.2], "beam_width_deg": 65}],
}


@pytest.mark.parametrize("data", [BESIDE_A_WALL, METAL_CABIN], ids=["wall", "cabin"])
def test_the_true_peak_is_under_the_certified_bound(data, tmp_path):
    chargers = [{"id": "c", "profile": "reference-charger"} | data["charger"][0]]
    rest = {"version": 1, "exposure": {"limit": "2 W/m2"}, "charger": chargers}
    site = site_from_data(data | rest, tmp_path)
    bound = Certifier(site.scene).certify(np.ones(1)).bound
    room = SimulatedRoom(room_spec(site), replace(RoomSettings.exact(), furniture=0.0), 1)
    room.emit("c", 30 - 10 * math.log10(bound))
    assert 0.2 < room.search_peak(1) <= 1
