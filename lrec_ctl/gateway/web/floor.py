"""The site as the page draws it: its outline and devices, and the exposure over its floor."""

import math

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.gateway.web.schema import Floor, FloorCharger, FloorMap, FloorZone, Placed
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import pieces
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.planning.advice import site_warnings, unwatched_chargers
from lrec_ctl.site.model import Site

# Gains between points and chargers that are kept, at 4 bytes each. More chargers, coarser map.
MAX_PAIRS = 3_000_000
MAX_CELLS = 12_000
HEIGHTS = 5


def floor_of(site: Site) -> Floor:
    scene = site.scene
    return Floor(
        name=site.name,
        area=scene.area,
        height_m=scene.height_m,
        limit=scene.limit.label,
        lease_s=site.control.lease_s,
        warnings=[str(warning) for warning in (*site.warnings, *site_warnings(scene))],
        zones=[FloorZone(zone.name, zone.area, zone.limit.label) for zone in scene.zones],
        chargers=[
            FloorCharger(c.id, c.position, c.antenna.aim, _beam_width_deg(c), c.keep_out_m)
            for c in scene.chargers
        ],
        nodes=[Placed(node.id, node.position) for node in scene.nodes],
        probes=[Placed(probe.id, probe.position) for probe in scene.probes],
        unwatched=unwatched_chargers(scene),
    )


def _beam_width_deg(charger: Charger) -> float | None:
    if pattern := charger.antenna.pattern:
        width_deg = sum(loss_db <= 3 for loss_db in pattern.horizontal_db)
        return width_deg if width_deg < 360 else None
    return charger.antenna.beam_width_deg


class Mapper:
    """Works out the geometry once, so that each new set of powers costs one product."""

    def __init__(self, scene: Scene) -> None:
        self._field = field = Field(scene)
        low, high = np.min(scene.area, axis=0), np.max(scene.area, axis=0)
        cells = min(MAX_CELLS, MAX_PAIRS // (HEIGHTS * max(len(scene.chargers), 1)))
        step_m = math.sqrt(np.prod(high - low) / cells)
        counts = np.clip((high - low) // step_m, 2, cells // 2).astype(int)
        self._x_m, self._y_m = (
            start + (np.arange(count) + 0.5) * (end - start) / count
            for start, end, count in zip(low, high, counts, strict=True)
        )
        z, y, x = np.meshgrid(
            np.linspace(0, scene.height_m, HEIGHTS), self._y_m, self._x_m, indexing="ij"
        )
        points = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
        self._held = field.volume.holds(points)
        held = points[self._held]
        self._paths = [
            [gains.astype(np.float32) for gains in field.paths(held[piece])]
            for piece in pieces(len(held), len(scene.chargers))
        ]

    def map_of(self, powers_w: Floats) -> FloorMap:
        exposure = np.full(len(self._held), np.nan)
        exposure[self._held] = np.concatenate(
            [self._field.total([g.astype(float) for g in paths], powers_w) for paths in self._paths]
        )
        worst = np.fmax.reduce(exposure.reshape(HEIGHTS, len(self._y_m), len(self._x_m)))
        rounded_up = np.ceil(worst * 1e4) / 1e4
        return FloorMap(self._x_m.tolist(), self._y_m.tolist(), rounded_up.tolist())
