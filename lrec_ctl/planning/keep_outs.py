"""Keep-out balls that people can reach into. No certificate says anything of their inside."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Point, Scene

# A ball that only touches the top of people's space is out of reach, whatever the rounding.
TOUCHING_M = 1e-9
NAMED = 8


@dataclass(frozen=True, slots=True)
class ReachableKeepOut:
    """`radius_m` is that of the ball's widest slice between the floor and `height_m`."""

    charger: str
    position: Point
    keep_out_m: float
    radius_m: float

    def as_json(self) -> dict[str, str | float]:
        return {"charger": self.charger, "keep_out_m": self.keep_out_m, "radius_m": self.radius_m}


def reachable_keep_outs(scene: Scene) -> list[ReachableKeepOut]:
    """Of every charger, on or off: the daemon may switch any of them on. Widest first."""
    places = positions(scene.chargers)
    aside_m = shapely.distance(shapely.Polygon(scene.area), shapely.points(places[:, :2]))
    above_m = np.abs(places[:, 2] - np.clip(places[:, 2], 0, scene.height_m))
    found = [
        ReachableKeepOut(c.id, c.position, c.keep_out_m, math.sqrt(c.keep_out_m**2 - above**2))
        for c, aside, above in zip(scene.chargers, aside_m, above_m, strict=True)
        if math.hypot(aside, above) < c.keep_out_m - TOUCHING_M
    ]
    return sorted(found, key=lambda ball: -ball.keep_out_m)


def keep_out_caveat(balls: Sequence[ReachableKeepOut]) -> str:
    """What every verdict must add. Empty where there is nothing to add."""
    if not balls:
        return ""
    named = ", ".join(f'{ball.keep_out_m:g} m of "{ball.charger}"' for ball in balls[:NAMED])
    more = f" and {len(balls) - NAMED} more chargers" if len(balls) > NAMED else ""
    return f"the limit is NOT kept within {named}{more}, where people can reach"
