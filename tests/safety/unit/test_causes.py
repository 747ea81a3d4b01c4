import pytest

from lrec_ctl.safety.causes import Abort, Alarm, AllOff, ChargerFault, Fault, Shortfall


@pytest.mark.parametrize("causes", [Fault, Alarm, AllOff, Shortfall, Abort])
def test_no_cause_can_be_taken_for_another_or_for_none(causes):
    assert len(set(causes)) == len(causes.__members__)
    assert all(causes)


def test_a_fault_names_no_level_unless_it_is_given_one():
    fault = ChargerFault(Fault.LEASE_ENDED)
    assert (fault.read_dbm, fault.told_dbm) == (None, None)
