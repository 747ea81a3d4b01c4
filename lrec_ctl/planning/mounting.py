"""Chargers whose field, close to them, may be stronger than the model says."""

from math import ceil

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.antennas import narrowest_width_deg
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.radius import LIGHT_M_S
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.physics.walls import in_frame_of, spaces_at, walls_of

# An antenna with a beam of one degree is at least about this many wavelengths across.
WAVELENGTH_DEGREES = 51.0
# Nearer to metal than this many wavelengths, an antenna and its image are one new antenna.
NEAR_METAL_WAVELENGTHS = 0.5


def outgrown_keep_outs(scene: Scene) -> dict[int, str]:
    """A warning for each such charger, by its index. No profile has the size: the beam tells it."""
    found = {}
    for index, charger in enumerate(scene.chargers):
        width_deg = narrowest_width_deg(charger.antenna)
        size_m = WAVELENGTH_DEGREES / width_deg * _wavelength_m(charger)
        if width_deg < 180 and size_m > charger.keep_out_m:
            found[index] = (
                f'charger "{charger.id}" outgrows its keep-out of {charger.keep_out_m:g} m: a beam '
                f"of {width_deg:.0f} degrees takes an antenna of {size_m:.2f} m or more, and that "
                "near, its field can pass the model; set keep_out_m to at least "
                f"{ceil(20 * size_m) / 10:g}, and keep people that far away"
            )
    return found


def near_metal(scene: Scene) -> dict[int, str]:
    """A warning for each such charger, by its index."""
    found = {}
    for part, distances_m in _metal_distances_m(scene).items():
        for index, charger in enumerate(scene.chargers):
            clear_m = NEAR_METAL_WAVELENGTHS * _wavelength_m(charger)
            if distances_m[index] < clear_m:
                found[index] = (
                    f'charger "{charger.id}" is {distances_m[index]:.2f} m from a metal {part}, '
                    "which can make an antenna over 4 times as strong as it is rated; mount it "
                    f"{ceil(100 * clear_m) / 100:g} m from the metal, or check it with a probe"
                )
    return found


def _metal_distances_m(scene: Scene) -> dict[str, Floats]:
    if scene.building is None:
        return {}
    places = positions(scene.chargers)
    spaces, held = spaces_at(scene.building, places)
    wall_m = np.full(len(places), np.inf)
    for wall in walls_of(scene.area, scene.building):
        if wall.surface == ("metal",):
            span_m, along, across = in_frame_of(wall, places)
            wall_m = np.minimum(wall_m, np.hypot(along - np.clip(along, 0, span_m), across))
    floors_m = np.array([0.0 if s.floor == "metal" else np.inf for s in spaces])
    ceilings_m = np.array([s.ceiling_m if s.ceiling == "metal" else np.inf for s in spaces])
    return {
        "floor": np.abs(floors_m[held] - places[:, 2]),
        "ceiling": np.abs(ceilings_m[held] - places[:, 2]),
        "wall": wall_m,
    }


def _wavelength_m(charger: Charger) -> float:
    return LIGHT_M_S / charger.frequency_hz
