"""Seeded sites of any size at one density, with the reference charger and node."""

import numpy as np

from lrec_ctl.physics.harvest import LIGHT_M_S
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Antenna, Charger, Harvester, Node, Outline, Point, Scene, Zone
from lrec_profiles.power import dbm_to_w

LEVELS_DBM = tuple(20 + step / 2 for step in range(33))
ALPHA_W = 1e-5 / 10**0.6
HARVESTER = Harvester(gain_dbi=6, sensitivity_dbm=-20, efficiency=((0.0, 0.5),))


def charger(
    name: str,
    position: Point,
    antenna: Antenna | None = None,
    levels_dbm: tuple[float, ...] = LEVELS_DBM,
) -> Charger:
    reach = LIGHT_M_S / 915e6 / (4 * np.pi)
    radii_m = tuple(reach * (dbm_to_w(dbm) / ALPHA_W) ** 0.5 for dbm in levels_dbm)
    return Charger(
        name, position, 915e6, levels_dbm, radii_m, ALPHA_W, 0.0, antenna or Antenna(), supply_w=0.5
    )


def rectangle(west: float, south: float, east: float, north: float) -> Outline:
    return ((west, south), (east, south), (east, north), (west, north))


def _nodes(places: list[list[float]]) -> tuple[Node, ...]:
    return tuple(Node(f"n{i}", (x, y, 0.8), HARVESTER, 0.5, 0.2) for i, (x, y) in enumerate(places))


def hall(chargers: int, seed: int = 0, levels_dbm: tuple[float, ...] = LEVELS_DBM) -> Scene:
    """Chargers without beams, scattered at one to 16 m2, and ten nodes for each."""
    rng, side_m = np.random.default_rng(seed), 4 * chargers**0.5
    places = rng.uniform(0, side_m, (chargers, 2)).tolist()
    return Scene(
        rectangle(0, 0, side_m, side_m),
        Limit.flat(0.4),
        tuple(charger(f"c{i}", (x, y, 2.6), None, levels_dbm) for i, (x, y) in enumerate(places)),
        _nodes(rng.uniform(0, side_m, (10 * chargers, 2)).tolist()),
    )


def office(chargers: int, seed: int = 0, nodes_each: int = 2) -> Scene:
    """Narrow beams, scattered at one to 40 m2, each aimed at its nearest node, and strict zones."""
    rng, side_m = np.random.default_rng(seed), (40 * chargers) ** 0.5
    places = rng.uniform(0, side_m, (nodes_each * chargers, 2))
    beams = []
    for i, (x, y) in enumerate(rng.uniform(0, side_m, (chargers, 2)).tolist()):
        aim = np.append(places[np.hypot(*(places - (x, y)).T).argmin()] - (x, y), -2.0)
        east, north, up = (aim / np.linalg.norm(aim)).tolist()
        antenna = Antenna((east, north, up), beam_width_deg=rng.uniform(40, 80))
        beams.append(charger(f"c{i}", (x, y, 2.8), antenna))
    corners = rng.uniform(0, side_m - 6, (1 + chargers // 20, 2)).tolist()
    zones = [Zone("quiet", rectangle(x, y, x + 6, y + 6), Limit.flat(0.05)) for x, y in corners]
    floor = rectangle(0, 0, side_m, side_m)
    return Scene(floor, Limit.flat(0.4), tuple(beams), _nodes(places.tolist()), zones=tuple(zones))
