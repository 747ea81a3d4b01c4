"""Mixes faults at random. `benchmarks/random_faults.py` tries many more sequences."""

import pytest

from lrec_ctl.safety import selector
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.occupancy import Occupancy
from lrec_ctl.safety.probes.background import Background
from lrec_ctl.safety.probes.excess import Excess
from lrec_ctl.safety.probes.response import ResponseCheck, Verdict
from lrec_ctl.safety.states import Cause
from tests.control.fault_machine import Sequence

SEEDS = range(60)
MOVE, ADD = Kernel._move, Occupancy.add


# In 2461 a charger reboots during the ramp, in a room above the model. In 4834 a resume must end an
# excess that was seen under other chargers. In 19420 a slow probe must answer the end of a dip.
@pytest.mark.parametrize("seed", [*SEEDS, 2461, 4834, 19420])
def test_no_sequence_of_faults_passes_the_limit(seed):
    Sequence(seed).run()


def never_trip(self, cause):
    return cause is not Cause.OVER_LIMIT and MOVE(self, cause)


def always_empty(self, sensor_id, occupied, read_s):
    ADD(self, sensor_id, False, read_s)


# What is replaced, by what, and the kind of sequence that can tell.
REMOVED = {
    "the trip": (Kernel, "_move", never_trip, "levels model"),
    "the excess": (Excess, "add", lambda *_: None, "levels model"),
    "the background": (Background, "w_m2", property(lambda self: 0.0), "strict background"),
    "the frozen test": (ResponseCheck, "_judge", lambda *_: Verdict.WEAK_ANSWER, "levels stronger"),
    "the ramp": (selector, "step_up", lambda present, target, *_: target, "levels stronger"),
    "presence": (Occupancy, "add", always_empty, "office model"),
}


@pytest.mark.parametrize("rule", REMOVED)
def test_those_sequences_fail_without_this_rule(rule, monkeypatch):
    *replacement, kind = REMOVED[rule]
    monkeypatch.setattr(*replacement)
    with pytest.raises(AssertionError, match="seed"):
        for sequence in map(Sequence, SEEDS):
            if f"{sequence.kind} {sequence.room}" == kind:
                sequence.run()
