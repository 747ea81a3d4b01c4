import pytest

from lrec_ctl.safety.causes import Abort
from lrec_ctl.safety.chargers.lease_test import LeaseTest
from lrec_drivers.messages import ChargerReport
from tests.safety.unit.scenes import JUST

TEST = LeaseTest(0, asked_s=10, told_s=10, due_s=13, watch_s=2)
ON, OFF = ChargerReport("c", 30, 1, True), ChargerReport("c", None, 1, True, energy_j=0.5)


def test_a_new_test_has_found_nothing():
    assert not (TEST.is_over or TEST.overstayed or TEST.aborted_by)


@pytest.mark.parametrize(("lit_s", "overstayed"), [(13.25, False), (13.25 + JUST, True)])
def test_on_after_the_lease_and_a_read_backs_age_ends_the_test_at_once(lit_s, overstayed):
    test = TEST.hearing(ON, lit_s)
    assert test.overstayed == test.is_complete(lit_s) == overstayed


@pytest.mark.parametrize(("dark_s", "end_s"), [(None, 15), (12, 14), (14, 15)])
def test_the_probes_watch_from_the_first_off_or_the_end_of_the_lease(dark_s, end_s):
    test = TEST if dark_s is None else TEST.hearing(OFF, dark_s).hearing(OFF, dark_s + 0.5)
    assert test.is_complete(end_s) and not test.is_complete(end_s - JUST)


def test_an_off_counts_only_if_the_charger_stays_off():
    test = TEST.hearing(OFF, 11).hearing(ON, 12)
    assert (test.lit_s, test.dark_s) == (12, None)


@pytest.mark.parametrize(
    ("report", "by", "news"),
    [
        (ChargerReport("c", None, 1, True, "too hot"), Abort.NEWS, "too hot"),
        (ChargerReport("c", None, 1, False), Abort.LOST_TIMER_OR_SUPPLY, ""),
        (ChargerReport("c", None, 1, True, energy_j=0), Abort.LOST_TIMER_OR_SUPPLY, ""),
    ],
)
def test_an_off_with_another_possible_cause_proves_nothing(report, by, news):
    test = TEST.hearing(report, 12)
    assert (test.is_over, test.aborted_by, test.news, test.dark_s) == (True, by, news, None)
