"""The rule that every power command passes: no state on the way lacks a certificate."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.control.envelope import Envelope
from lrec_ctl.control.fleet import Survey
from lrec_ctl.physics.levels import PowerLevels


@dataclass(frozen=True, slots=True)
class Decision:
    # What may be commanded without any rise.
    levels: Ints
    # Whether rising from there to the target is certified, whatever is still unconfirmed.
    may_rise: bool


def decide(
    present: Ints,
    target: Ints,
    survey: Survey,
    plan: Envelope,
    earlier_plan: Envelope | None,
    budget: float,
    table: PowerLevels,
) -> Decision:
    """Lower first, and rise only once all that may be on the air is within the plan."""
    lowered = np.minimum(present, target)
    if plan.covers(np.maximum(survey.may_emit_w, table.at(target)), budget):
        return Decision(lowered, may_rise=True)
    # Those that obey are on their way down; the rest may stay where they are.
    resting_w = np.where(survey.obeys, table.at(lowered), survey.may_emit_w)
    if any(p is not None and p.covers(resting_w, budget) for p in (plan, earlier_plan)):
        return Decision(lowered, may_rise=False)
    return Decision(np.zeros_like(present), may_rise=False)
