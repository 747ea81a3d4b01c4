import pytest

from lrec_ctl.safety.states import TRANSITIONS, Cause, State

UNLATCHED = [State.STARTING, State.RUNNING, State.HOLDING]


def ways_out(state):
    return {cause: after for (before, cause), after in TRANSITIONS.items() if before is state}


def test_only_a_trip_and_a_stop_are_latched():
    assert [state for state in State if not state.is_latched] == UNLATCHED


@pytest.mark.parametrize("state", UNLATCHED)
def test_a_reading_over_the_limit_or_a_stop_latches_from_any_other_state(state):
    assert ways_out(state)[Cause.OVER_LIMIT] is State.TRIPPED
    assert ways_out(state)[Cause.STOP] is State.STOPPED


@pytest.mark.parametrize("state", UNLATCHED)
def test_without_a_latch_the_probes_decide_between_running_and_holding(state):
    assert ways_out(state).get(Cause.PROBES_WELL, state) is State.RUNNING
    assert ways_out(state).get(Cause.PROBE_UNWELL, state) is State.HOLDING


def test_only_resume_leaves_a_stop_and_it_starts_afresh():
    assert ways_out(State.STOPPED) == {Cause.RESUME: State.STARTING}


def test_only_resume_or_a_retry_leaves_a_trip():
    assert ways_out(State.TRIPPED) == {Cause.RESUME: State.STARTING, Cause.RETRY: State.STARTING}
