"""The last check, which every power command passes: certified, leased and watched."""

from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.chargers.fleet import Survey


def permitted_levels(
    asked: Ints,
    present: Ints,
    survey: Survey,
    watched: Bools,
    plans: Sequence[CertifiedPlan],
    budget: float,
    vacant: frozenset[str],
    table: PowerLevels,
) -> Ints:
    """What may be commanded of `asked`, whatever asked for it.

    `watched` is false for a charger that an unwell probe guards, and for all under a latch.
    """

    def is_certified(eirp_w: Floats) -> bool:
        return any(plan.covers(eirp_w, budget, vacant) for plan in plans)

    levels: Ints = asked * (watched & survey.fit & (survey.rest_s == 0))
    # Any of the earlier commands may still be in force while these arrive, in any order.
    if is_certified(np.maximum(survey.may_emit_w, table.at(levels))):
        return levels
    # So nothing rises. Chargers under control are on their way down; the rest may stay as they are.
    lowered = np.minimum(levels, present)
    if is_certified(np.where(survey.under_control, table.at(lowered), survey.may_emit_w)):
        return lowered
    return np.zeros_like(levels)
