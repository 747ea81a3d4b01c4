from types import SimpleNamespace

import numpy as np
import pytest

from lrec_ctl.safety.probes.emissions import Emissions
from lrec_ctl.safety.timing import EMISSIONS_KEPT_S
from tests.safety.unit.plans import survey

GAINS = np.array([[1.0, 3.0], [0.0, 2.0]])
FIELD = SimpleNamespace(probe_gains=GAINS, at_probes_w_m2=lambda eirp_w: 10 * GAINS @ eirp_w)


def changing_at(*times_s):
    emissions = Emissions(FIELD)
    for eirp_w, now_s in enumerate(times_s):
        emissions.note(survey((eirp_w, 0)), False, now_s)
    return emissions


def starts_s(emissions, start_s):
    return [emission.since_s for emission in emissions.since(start_s)]


def test_the_least_field_is_of_what_is_surely_on_and_the_rest_of_what_may_be():
    emissions = changing_at(0, 1)
    emissions.note(survey((2, 2), surely_w=(2, 0)), False, 2)
    latest = emissions.latest
    assert (latest.least, latest.most, latest.predicted) == ([2, 0], [8, 4], [80, 40])
    assert emissions.shares(0).tolist() == [0.25, 0.75]


def test_no_charger_has_a_share_of_no_field():
    assert changing_at(0, 1).shares(1).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("may_w", "surely_w", "is_dark", "since_s"),
    [(1, 0, False, 5), (2, 0, False, 6), (1, 1, False, 6), (1, 0, True, 6)],
)
def test_only_a_change_starts_a_new_emission(may_w, surely_w, is_dark, since_s):
    emissions = changing_at(2, 3, 4)
    emissions.note(survey((1, 0), (0, 0)), False, 5)
    emissions.note(survey((may_w, 0), (surely_w, 0)), is_dark, 6)
    assert emissions.latest.since_s == since_s


def test_all_that_held_since_a_moment_includes_what_held_at_it():
    emissions = changing_at(0, 5, 10)
    assert [starts_s(emissions, at_s) for at_s in (11, 5, 4.9)] == [[10], [10, 5], [10, 5, 0]]


def test_an_emission_is_kept_for_a_while_after_it_has_ended():
    end_s = 5 + EMISSIONS_KEPT_S
    assert starts_s(changing_at(0, 5, end_s), 0) == [end_s, 5, 0]
    assert starts_s(changing_at(0, 5, end_s + 1), 0) == [end_s + 1, 5]
