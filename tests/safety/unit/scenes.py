"""Small scenes whose fields can be worked out by hand."""

import math
from dataclasses import replace

from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Charger, Probe, Scene, Zone

# At this distance one watt gives 1 W/m2.
UNIT_M = 1 / math.sqrt(4 * math.pi)
# A step in time or level that crosses a boundary and nothing else.
JUST = 1e-6


def rectangle(west, south, east, north):
    return ((west, south), (east, south), (east, north), (west, north))


FLOOR = rectangle(0, 0, 4, 4)


def dbm(*watts):
    return tuple(30 + 10 * math.log10(w) for w in watts)


def charger(name, levels_dbm=(20.0, 30.0), position=(1, 1, 2 + UNIT_M), **changes):
    radii_m = (1.0,) * len(levels_dbm)
    return replace(
        Charger(name, position, 915e6, levels_dbm, radii_m, 1.0, keep_out_m=0.1), **changes
    )


def probe(name="p1", guards=("c1", "c2"), position=(1, 1, 2), **changes):
    """By default it reads 1 W/m2 for each watt of either charger."""
    return replace(Probe(name, position, guards, lag_s=0.0), **changes)


def zone(name, w_m2, area=FLOOR, sensors=("r1",), vacant_after_s=0.0):
    return Zone(name, area, Limit.flat(w_m2), sensors, vacant_after_s)


def scene(limit_w_m2=10.0, **changes):
    chargers = (charger("c1"), charger("c2"))
    return replace(Scene(FLOOR, Limit.flat(limit_w_m2), chargers, reflection=1.0), **changes)
