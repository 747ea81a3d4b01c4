"""Keep-out balls that people can reach into. No certificate says anything of their inside."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lrec_ctl.physics.scene import Outline, Point, Scene

# A ball that only touches the top of people's space is out of reach, whatever the rounding.
TOUCHING_M = 1e-9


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
    balls = [(c.id, c.position, c.keep_out_m) for c in scene.chargers]
    return within_reach(scene.area, scene.height_m, balls)


def within_reach(
    area: Outline, height_m: float, balls: Sequence[tuple[str, Point, float]]
) -> list[ReachableKeepOut]:
    """Each ball is a charger's id, its position and its keep-out."""
    places = np.array([position for _, position, _ in balls], dtype=float).reshape(-1, 3)
    aside_m = np.asarray(shapely.distance(shapely.Polygon(area), shapely.points(places[:, :2])))
    above_m = np.abs(places[:, 2] - np.clip(places[:, 2], 0, height_m))
    found = [
        ReachableKeepOut(name, position, keep_out_m, math.sqrt(keep_out_m**2 - above**2))
        for (name, position, keep_out_m), aside, above in zip(balls, aside_m, above_m, strict=True)
        if math.hypot(aside, above) < keep_out_m - TOUCHING_M
    ]
    return sorted(found, key=lambda ball: -ball.keep_out_m)
