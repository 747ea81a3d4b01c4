"""The most useful energy that any safe plan could deliver, by linear programming."""

from dataclasses import replace

import numpy as np

from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.headroom import Headroom, WatchedPoints, allowed_levels
from lrec_ctl.planning.objective import ChargingNetwork, UsefulEnergy
from lrec_ctl.planning.program import Program
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.windows import Window

ROUNDS = 30
NEAR_ENOUGH = 0.002
SURVEY_TOLERANCE = 0.02


def lp_bound_j(scene: Scene, request: PlanRequest) -> float:
    """Powers are continuous, harvesters at their best, batteries endless and groups incoherent.

    Exposure is limited at real points only, so the bound holds however few of them are found.
    """
    if not scene.chargers or not scene.nodes:
        return 0.0
    chargers = tuple(replace(c, coherent_group=None) for c in scene.chargers)
    scene = replace(scene, chargers=chargers, probes=())
    request = replace(request, objective="energy", node_weight=np.ones(len(scene.nodes)))
    certificates = CertificateCache(scene)
    objective = UsefulEnergy(ChargingNetwork(scene), request)
    watched = WatchedPoints(certificates.field, certificates.alone.at[certificates.alone.found > 0])
    headroom = Headroom(watched, request, allowed_levels(request, certificates.field.eirp_w.top))
    headroom.target = request.budget
    # On a large site, far chargers count at their most for energy and as off for exposure.
    objective.refresh(allowed_levels(request, certificates.safe_alone(request.budget * 1.02)))
    program = Program(objective, Window.whole(len(chargers)), optimistic=True)
    for _ in range(ROUNDS):
        headroom.refresh(request.pinned)
        program.pose(objective, headroom, request.pinned)
        powers_w, bound_j = program.solve()
        for _ in range(0 if watched.fading is None else ROUNDS):
            if not program.add_tangents(powers_w, NEAR_ENOUGH):
                break
            powers_w, bound_j = program.solve()
        powers_w += certificates.field.powers_w(request.pinned)
        known = len(watched.points)
        watched.add(certificates.certifier.hot_points(powers_w, request.budget, SURVEY_TOLERANCE))
        worst = watched.near(powers_w).max(initial=0)
        if len(watched.points) == known or worst <= request.budget * (1 + NEAR_ENOUGH):
            break
    return bound_j
