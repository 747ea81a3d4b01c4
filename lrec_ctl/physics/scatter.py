"""The diffuse field of a furnished room: what its furniture scatters."""

from collections.abc import Sequence

import numpy as np
import shapely

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.antennas import narrowest_width_deg
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.materials import diffuse_reflectance, surface
from lrec_ctl.physics.scene import Building, Charger, Outline, Room

# With furniture, a room returns at least this share of the power at each bounce
# (Andersen et al., "Room electromagnetics", 2007).
FURNISHED_REFLECTANCE = 0.5
# Scatter has no polarisation, and fades less than a reflection. The field's factors are for those,
# so these are the weights of the diffuse power, and of what furniture sends straight to a point.
DIFFUSE = 0.3
IN_SIGHT = 0.6
# The patch of furniture that a charger lights is about this wide.
PATCH_M = 2.0
# A corridor guides scatter too: twice as much at this many widths, and at most so many times.
GUIDED_WIDTHS = 4.0
MOST_GUIDED = 4.0
# And it holds scatter together, by how much longer its outline is than a square's: at most this.
MOST_ELONGATED = 2.5


class Scatter:
    """Its mean over the floor is Sabine's balance of power. It thins out away from the charger.

    The shape is that between two scattering planes, (r^2 + s^2)^(-3/2), where the spread s grows
    with the mean free path and the number of bounces. A small room is thus filled evenly.
    """

    def __init__(self, area: Outline, space: Building | Room, chargers: Sequence[Charger]) -> None:
        shape = shapely.Polygon(area)
        parts = {
            "walls": shape.length * space.ceiling_m,
            "floor": shape.area,
            "ceiling": shape.area,
        }
        total_m2 = sum(parts.values())
        closed = sum(m2 for part, m2 in parts.items() if getattr(space, part) != "open") / total_m2
        bare = {
            hz: sum(diffuse_reflectance(surface(space, p), hz) * m2 for p, m2 in parts.items())
            for hz in {c.frequency_hz for c in chargers}
        }
        returned = np.array([bare[c.frequency_hz] for c in chargers]) / total_m2
        returned = np.maximum(returned, FURNISHED_REFLECTANCE * closed)
        free_path_m = 4 * shape.area * space.ceiling_m / total_m2
        self._spread_m = free_path_m / np.sqrt(1 - returned)
        # A beam meets furniture along the far half of its way.
        self._beam = _beams(area, space.ceiling_m, chargers) / 2
        self._start = positions(chargers)[:, :2] + self._beam
        elongated = float(np.clip(shape.length**2 / (16 * shape.area), 1, MOST_ELONGATED))
        self._guided_m = GUIDED_WIDTHS * 2 * shape.area / shape.length
        self._in_sight = IN_SIGHT * elongated**1.5 * closed / (4 * np.pi)
        # The shape's integral over the floor is the floor's solid angle from a height of s.
        ends = (self._start, self._start + self._beam)
        angle = np.minimum(*(_solid_angle(area, end, self._spread_m) for end in ends))
        mean = 4 * returned / (total_m2 * (1 - returned))
        self._strength = (
            DIFFUSE * elongated**0.5 * mean * shape.area * self._spread_m / np.maximum(angle, 1e-9)
        )

    def at(self, points: Floats, piece: slice) -> Floats:
        """[points, that piece of the chargers]: W/m2 for each watt radiated. Points are [N, 2]."""
        x, y = points.T[:, :, None] - self._start[piece].T[:, None]
        east, north = self._beam[piece].T
        along = np.clip((x * east + y * north) / (east**2 + north**2 + 1e-12), 0, 1)
        squared_m2 = (x - along * east) ** 2 + (y - along * north) ** 2
        spread_m2 = squared_m2 + self._spread_m[piece] ** 2
        diffuse = self._strength[piece] / (spread_m2 * np.sqrt(spread_m2))
        guided = np.minimum(1 + squared_m2 / self._guided_m**2, MOST_GUIDED)
        return np.asarray(diffuse + guided * self._in_sight / (squared_m2 + PATCH_M**2))


def _beams(area: Outline, ceiling_m: float, chargers: Sequence[Charger]) -> Floats:
    """[chargers, 2]: from each to where its beam ends on the floor or fills the room's height."""
    places, aims = positions(chargers), np.array([c.antenna.aim for c in chargers])
    widths = np.radians([narrowest_width_deg(c.antenna) for c in chargers])
    low, high = np.append(np.min(area, axis=0), 0), np.append(np.max(area, axis=0), ceiling_m)
    ahead_m = np.abs(np.where(aims < 0, low, high) - places) / (np.abs(aims) + 1e-12)
    filled_m = ceiling_m / np.tan(np.minimum(widths, np.pi) / 2)
    way_m = np.minimum(np.where(aims == 0, np.inf, ahead_m).min(axis=1), filled_m)
    return np.asarray(aims[:, :2] * way_m[:, None])


def _solid_angle(area: Outline, places: Floats, height_m: Floats) -> Floats:
    """Of a polygon from above each place, as a fan of triangles (Van Oosterom and Strackee)."""
    angle = np.zeros(len(places))
    for start, end in zip(area, (*area[1:], area[0]), strict=True):
        (ax, ay), (bx, by) = (start - places).T, (end - places).T
        a, b = np.sqrt(ax**2 + ay**2 + height_m**2), np.sqrt(bx**2 + by**2 + height_m**2)
        below = (a + height_m) * (b + height_m) + ax * bx + ay * by
        angle += 2 * np.arctan2(ax * by - ay * bx, below)
    return np.abs(angle)
