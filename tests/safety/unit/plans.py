"""Plans for two chargers with levels of 0.25, 0.5 and 1 W, and surveys of those chargers."""

import numpy as np

from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.chargers.fleet import Survey
from tests.safety.unit.scenes import charger, dbm

CHARGERS = tuple(charger(name, dbm(0.25, 0.5, 1)) for name in ("c1", "c2"))
TABLE = PowerLevels(CHARGERS)
NOWHERE, DESK = frozenset(), frozenset({"desk"})


def plan(levels, bound=0.8, vacant=NOWHERE, pinned=(0, 0), table=TABLE):
    certificate = Certificate(bound, bound, (0, 0, 0))
    return CertifiedPlan(np.array(levels), np.array(pinned), certificate, table, vacant)


def survey(may_w=(0, 0), surely_w=None, under_control=(1, 1), fit=(1, 1), rest_s=(0, 0)):
    return Survey(
        np.array(may_w, float),
        np.array(may_w if surely_w is None else surely_w, float),
        np.array(under_control, bool),
        np.array(fit, bool),
        np.array(rest_s, float),
    )
