import math
from types import SimpleNamespace

import numpy as np
import pytest

from lrec_ctl.physics.levels import LevelTable
from lrec_ctl.safety.probes.budget import Trial
from lrec_ctl.safety.probes.emissions import Emissions
from lrec_ctl.safety.ramp import _lately_stronger, ceilings_w_m2, step_up
from lrec_ctl.safety.timing import STEP_SEEN_S
from lrec_drivers.messages import ProbeReport
from tests.safety.unit.monitors import ready_monitor
from tests.safety.unit.plans import TABLE, survey
from tests.safety.unit.scenes import JUST

NOW_S, LAG_S = 10, 0.5


def field_of(gains):
    gains = np.array(gains, float)
    return SimpleNamespace(probe_gains=gains, at_probes_w_m2=lambda eirp_w: gains @ eirp_w)


def reading(w_m2, read_s=NOW_S, **settings):
    monitor = ready_monitor(lag_s=LAG_S, **settings)
    monitor.samples.clear()
    monitor.noise.sigma, monitor.is_unproven = 0, False
    monitor.add(ProbeReport("p1", w_m2), 100, read_s)
    return monitor


def ceilings(*monitors, on_w=(0, 0), since_s=0, target_w=(50, 50), headroom=9, trial=None):
    """Each watt gives 1 W/m2 at each probe. The limit is 100, so 1 is noise; the model's is 64."""
    field = field_of([[1, 1]] * len(monitors))
    emissions = Emissions(field)
    emissions.note(survey(), True, -5)
    emissions.note(survey(on_w), False, since_s)
    challenges = SimpleNamespace(trial=trial)
    probes = SimpleNamespace(
        monitors=monitors, emissions=emissions, challenges=challenges, model=0.64
    )
    limits = [100] * len(monitors)
    found = ceilings_w_m2(np.array(target_w, float), headroom, limits, probes, field, NOW_S)
    return [value for part in found for value in ([None] if part is None else part.tolist())]


def test_the_first_step_stays_under_the_limit_in_a_field_4_db_stronger_than_predicted():
    assert ceilings(reading(0)) == [100 / 2.5, 100]


def test_a_step_has_only_the_room_that_the_reading_leaves_under_the_limit():
    assert ceilings(reading(25, background=20), on_w=(10, 0)) == [10 + 75 / 2.5, 10 + 75]


def test_a_reading_that_still_climbs_counts_for_where_it_is_heading():
    monitor = reading(0, NOW_S - 1)
    monitor.add(ProbeReport("p1", 10), 100, NOW_S)
    assert ceilings(monitor, on_w=(20, 0))[1] == 20 + 100 - 18


def test_a_probe_that_stands_aside_keeps_the_worst_point_under_the_limit_too():
    found = ceilings(reading(20, background=20), target_w=(5, 5), headroom=1.5)
    assert found[1] == 1.5 * 10 + 1


def test_a_known_excess_takes_the_place_of_a_smaller_surprise():
    assert ceilings(reading(0, excess=2)) == [40, 50]
    assert ceilings(reading(0, excess=4)) == [25, 25]


@pytest.mark.parametrize(("trial", "trusting"), [(None, 25), (Trial.AUTOMATIC, 50)])
def test_only_a_trial_trusts_an_excess_that_has_faded_unconfirmed(trial, trusting):
    monitor = reading(0, excess=4)
    monitor.excess.faded = 2
    assert ceilings(monitor, trial=trial) == [25, trusting]


@pytest.mark.parametrize(
    ("on_w", "w_m2", "surprise"),
    [
        ((15, 13.5), 0, 1.25),
        ((15, 13.4), 0, 2.5),
        ((50, 0), 0, 2.5),
        ((15, 15), 30.6, 1.25 * 1.02),
    ],
)
def test_once_three_tenths_of_nearly_all_the_target_are_seen_1_db_of_room_is_enough(
    on_w, w_m2, surprise
):
    wary, _ = ceilings(reading(w_m2), on_w=on_w)
    assert wary == pytest.approx(sum(on_w) + (100 - w_m2) / surprise)


def test_a_target_that_a_probe_cannot_see_leaves_it_room_for_noise():
    assert ceilings(reading(0), target_w=(0, 0)) == [1 / 2.5, 1]
    assert ceilings(reading(0.75), on_w=(0.125, 0), target_w=(0, 0))[0] == 0.125 + 0.25 / 2.5


def test_a_reading_above_the_prediction_and_its_noise_keeps_half_of_the_margin():
    assert ceilings(reading(11), on_w=(10, 0))[1] == 10 + 89
    assert ceilings(reading(20), on_w=(10, 0)) == pytest.approx([40, 40])
    assert ceilings(reading(20, excess=4), on_w=(10, 0)) == [30, 30]
    assert ceilings(reading(1), on_w=(0.5, 0))[1] == 0.5 + 99
    assert ceilings(reading(2), on_w=(0.5, 0))[1] == pytest.approx(20)


def test_a_reading_with_nothing_on_only_takes_up_room():
    assert ceilings(reading(20)) == [80 / 2.5, 80]


def test_a_step_counts_as_seen_only_from_the_probes_lag_and_a_delivery_later():
    seen_s = NOW_S - LAG_S - STEP_SEEN_S
    assert ceilings(reading(0), on_w=(10, 0), since_s=seen_s) == [50, 110]
    assert ceilings(reading(0), on_w=(10, 0), since_s=seen_s + JUST) == [40, None]


def test_readings_are_trusted_only_when_every_probe_has_seen_the_last_step():
    assert ceilings(reading(0, NOW_S - 2), reading(0), on_w=(10, 0), since_s=8)[2] is None


def test_an_unwell_probe_sets_no_ceiling_since_it_holds_its_own_chargers_off():
    assert ceilings(reading(0, read_s=0), reading(0)) == [math.inf, 40, math.inf, 100]


@pytest.mark.parametrize(
    ("on_w", "facts", "waits"),
    [
        (0.5, {"in_question"}, True),
        (0.5, {"is_retesting"}, True),
        (0, {"is_retesting"}, False),
        (0, {"unsettled"}, True),
        (0, {"unsettled", "is_trusted"}, False),
        (0.5, {"unsettled"}, False),
    ],
)
def test_nothing_rises_while_a_probe_has_yet_to_show_that_it_lives(on_w, facts, waits):
    monitor = reading(0)
    monitor.response.owes_answer = "in_question" in facts
    monitor.response.is_settled = "unsettled" not in facts
    monitor.is_trusted = "is_trusted" in facts
    monitor.has_failed = monitor.is_retesting = "is_retesting" in facts
    assert (ceilings(monitor, on_w=(on_w, 0)) == [-math.inf] * 2) == waits


@pytest.mark.parametrize(
    ("on_w", "is_trusted", "visible", "wary"),
    [(0.5, 0, 4, 4), (0.5, 0, 20, 20), (0.5, 0, 21, 40.5), (0.5, 1, 4, 40.5), (0, 0, 4, 40)],
)
def test_after_a_first_step_that_got_no_answer_the_next_goes_only_as_far_as_must_be_answered(
    on_w, is_trusted, visible, wary
):
    monitor = reading(0)
    monitor.is_trusted, monitor.response.visible_w_m2 = is_trusted, visible
    assert ceilings(monitor, on_w=(on_w, 0), target_w=(10, 10))[0] == wary


def step(present, target, wary, trusting=None, table=TABLE):
    """A second probe, which sees nothing, never objects."""
    field = field_of([[1] * len(target), [0] * len(target)])
    ceilings = [None if w_m2 is None else np.array([w_m2, 1.0]) for w_m2 in (wary, trusting)]
    return step_up(np.array(present), np.array(target), table, field, *ceilings).tolist()


@pytest.mark.parametrize(
    ("wary", "levels"), [(9, [3, 3]), (2, [3, 3]), (1.9, [2, 2]), (0.9, [1, 1])]
)
def test_all_chargers_rise_together_as_far_as_the_wary_ceiling_allows(wary, levels):
    assert step([0, 0], [3, 3], wary, trusting=9) == levels


def test_a_step_is_chosen_to_half_a_decibel_from_up_to_30_db_under_the_target():
    table = LevelTable([[10 ** (-n / 20) for n in range(70, -1, -1)]])
    assert step([0], [71], 0.99, table=table) == [70]
    assert step([0], [71], 0.00101, table=table) == [11]
    assert step([0], [71], 0.00099, table=table) == [0]


def test_a_step_never_lowers_a_charger():
    assert step([3, 0], [3, 3], 1.25) == [3, 1]
    assert step([3, 1], [3, 3], -math.inf, -math.inf) == [3, 1]


@pytest.mark.parametrize(
    ("wary", "trusting", "levels"),
    [
        (2, 9, [0, 1, 1, 0]),
        (0.5, 9, [0, 1, 0, 0]),
        (0.5, 0.9, [0, 0, 0, 0]),
        (2, None, [0, 0, 0, 0]),
    ],
)
def test_on_off_chargers_come_on_as_many_as_fit_or_else_one_on_trust(wary, trusting, levels):
    assert step([0, 0, 0, 0], [0, 1, 1, 1], wary, trusting, LevelTable([[1]] * 4)) == levels


def test_a_step_that_some_chargers_can_take_warily_takes_nothing_on_trust():
    table = LevelTable([[0.1, 0.2, 1], [1]])
    assert step([0, 0], [3, 1], 0.15, 9, table) == [1, 0]
    assert step([0, 0], [3, 1], 1.25, 9, table) == [2, 0]


def test_a_weak_field_that_has_been_seen_needs_only_1_db_of_room_too():
    assert ceilings(reading(0), on_w=(0.5, 0), target_w=(1, 0))[0] == 0.5 + (9 + 1) / 1.25


@pytest.mark.parametrize(("age_s", "is_heeded"), [(1, True), (1 + JUST, False)])
def test_a_high_reading_caps_the_next_step_for_a_second_though_the_latest_is_low(age_s, is_heeded):
    monitor = reading(31, NOW_S - age_s)
    monitor.add(ProbeReport("p1", 10), 100, NOW_S)
    monitor.is_trusted = True
    # Less its noise, 31 is 1.5 times the prediction; half of the margin is 80.
    expected = [80 / 1.5] * 2 if is_heeded else [20 + 90 / 2.5, 20 + 90]
    assert ceilings(monitor, on_w=(20, 0)) == pytest.approx(expected)


@pytest.mark.parametrize(("lowered_s", "factor"), [(8.25, 30 / 40), (7.75, 30 / 20)])
def test_that_reading_is_held_against_the_most_power_that_it_may_be_of(lowered_s, factor):
    emissions = Emissions(field_of([[1, 1]]))
    probes = SimpleNamespace(monitors=[reading(31)], emissions=emissions)
    emissions.note(survey(), True, -5)
    assert _lately_stronger(probes, 0, 1) == 0
    emissions.note(survey((40, 0)), False, 0)
    emissions.note(survey((20, 0)), False, lowered_s)
    assert _lately_stronger(probes, 0, 1) == factor


def test_the_first_two_steps_of_a_probe_that_may_saturate_both_leave_room_for_a_surprise():
    monitor = reading(0)
    monitor.is_unproven = True
    first = ceilings(monitor)[0]
    assert first == pytest.approx(40 / 1.61)
    assert ceilings(monitor, on_w=(first, 0))[0] > 60
    monitor._next_step = SimpleNamespace(missed=0)
    assert ceilings(monitor, on_w=(first, 0))[0] == pytest.approx(40)
    assert ceilings(monitor, on_w=(0.5, 0))[0] == pytest.approx(0.805)


@pytest.mark.parametrize(("since_s", "found"), [(0, [30 + 80 / 2.5, 110]), (6, [80 / 2.5, None])])
def test_a_noisy_probe_confirms_a_step_with_the_mean_of_three_readings(since_s, found):
    monitor = reading(0, 4)
    for w_m2, read_s in [(30, 6), (20, 8), (10, NOW_S)]:
        monitor.add(ProbeReport("p1", w_m2), 100, read_s)
    monitor.noise.sigma = 0.1
    assert ceilings(monitor, on_w=(30, 0), since_s=since_s) == found


@pytest.mark.parametrize(("background", "is_lower"), [(0.9, True), (1, False)])
def test_the_first_step_is_no_lower_over_a_background_that_could_hide_it(background, is_lower):
    monitor = reading(background, background=background)
    monitor.is_unproven, monitor._next_step = True, SimpleNamespace(missed=0)
    assert ceilings(monitor)[0] == pytest.approx((100 - background) / 2.5 / 1.61**is_lower)
