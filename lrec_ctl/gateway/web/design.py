"""What the page draws beside exposure: walls, keep-outs, the floor's picture and coverage."""

from base64 import b64encode
from dataclasses import replace

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.gateway.web.schema import Floor, FloorCoverage, FloorKeepOut, FloorPicture
from lrec_ctl.physics.harvest import KEPT_PAIRS
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.budgets.coverage import Coverage
from lrec_ctl.planning.budgets.needs import NodeKind
from lrec_ctl.planning.keep_outs import reachable_keep_outs
from lrec_ctl.planning.outlines import outlines
from lrec_ctl.site.model import Site

MAX_CELLS = 8000


def with_design(floor: Floor, site: Site) -> Floor:
    scene, plan = site.scene, site.floor_plan
    url = f"data:image/png;base64,{b64encode(plan.png).decode()}" if plan else ""
    return replace(
        floor,
        walls=[outline for outline, is_wall in outlines(scene) if is_wall],
        keep_outs=[
            FloorKeepOut(ball.charger, ball.position, ball.keep_out_m, ball.radius_m)
            for ball in reachable_keep_outs(scene)
        ],
        picture=FloorPicture(url, plan.bounds) if plan else None,
    )


class CoverageMapper:
    """More chargers, coarser map: each new set of levels costs one product."""

    def __init__(self, scene: Scene) -> None:
        cells = min(MAX_CELLS, KEPT_PAIRS // max(len(scene.chargers), 1))
        kind = NodeKind.of(scene)
        self._coverage = Coverage(scene, kind, cells) if kind else None

    def map_of(self, levels: Ints) -> FloorCoverage | None:
        if self._coverage is None:
            return None
        grid = self._coverage.at(levels)
        rounded_down = np.floor(grid.margin_db * 10) / 10
        return FloorCoverage(
            grid.x_m.tolist(), grid.y_m.tolist(), rounded_down.tolist(), grid.z_m, grid.drain_w
        )
