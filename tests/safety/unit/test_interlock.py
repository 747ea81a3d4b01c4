import pytest

from lrec_ctl.safety.chargers.interlock import REMEMBERED_COMMANDS, Interlock
from lrec_drivers.messages import ChargerReport, PowerCommand
from tests.safety.unit.scenes import JUST

LOWEST_DBM, TOP_DBM, CLOSED_DBM = 5, 35, 1
UNKNOWN = "LEVEL_UNKNOWN None None"


def new():
    def explain(fault):
        return f"{fault.kind.name} {fault.read_dbm} {fault.told_dbm}"

    return Interlock("c", "s", (LOWEST_DBM, TOP_DBM), CLOSED_DBM, explain)


def tell(lock, ticket, eirp_dbm, now_s=10):
    return lock.command(PowerCommand("c", eirp_dbm, ticket), now_s)


def level(lock, ticket, eirp_dbm, now_s=10, blocker=None):
    return lock.level_read_back(ChargerReport("c", eirp_dbm, ticket, False, blocker), now_s)


def switch(lock, ticket, is_closed, now_s=10, blocker=None):
    report = ChargerReport("s", CLOSED_DBM if is_closed else None, ticket, True, blocker)
    return lock.switch_read_back(report, now_s)


def told(eirp_dbm):
    lock = new()
    tell(lock, 1, eirp_dbm)
    return lock


def test_a_level_goes_to_the_instrument_alone_and_an_off_to_the_switch_first():
    assert tell(new(), 1, 20) == [PowerCommand("c", 20, 1)]
    assert tell(new(), 1, None) == [PowerCommand("s", None, 1), PowerCommand("c", None, 1)]


def test_the_switch_closes_once_for_each_level_that_is_read_back_within_a_second():
    lock = told(20)
    assert level(lock, 1, 20, 11) == PowerCommand("s", CLOSED_DBM, 1)
    assert level(lock, 1, 20, 11) is None
    assert level(told(20), 1, 20, 11 + JUST) is None


def test_the_switch_stays_open_for_an_off_a_blocker_or_a_level_that_an_off_has_overtaken():
    overtaken = told(20)
    tell(overtaken, 2, None)
    assert level(overtaken, 1, 20) is None
    assert level(told(None), 1, None) is None
    assert level(told(20), 1, 20, blocker="too hot") is None


def test_the_level_that_is_repeated_is_the_last_and_keeps_its_ticket():
    lock = told(20)
    tell(lock, 2, 25)
    assert lock.repeat_level() == PowerCommand("c", 25, 2)


@pytest.mark.parametrize(
    ("later", "closes"), [(REMEMBERED_COMMANDS - 1, 1), (REMEMBERED_COMMANDS, 0)]
)
def test_a_command_too_old_to_be_remembered_closes_nothing(later, closes):
    lock = told(20)
    for ticket in range(2, later + 2):
        tell(lock, ticket, 20)
    assert isinstance(level(lock, 1, 20), PowerCommand) == closes


def test_a_wrong_level_is_reported_as_on_the_air_and_blocks_for_a_lease():
    lock = told(20)
    assert level(lock, 1, 25) == ChargerReport("c", 25, None, True, "WRONG_SETTING 25 20")
    level(lock, 1, 20, 12)
    assert switch(lock, 1, False, 13).blocker == "WRONG_SETTING 25 20"
    assert switch(lock, 1, False, 13 + JUST).blocker is None


def test_a_level_is_on_the_air_unless_the_switch_has_read_back_open_for_its_last_command():
    lock = told(None)
    tell(lock, 2, None)
    assert level(lock, None, 25).eirp_dbm == 25
    switch(lock, 1, False)
    assert level(lock, None, 25).eirp_dbm == 25
    switch(lock, 2, False)
    assert level(lock, None, 25) is None
    switch(lock, None, True)
    assert level(lock, None, 25).eirp_dbm == 25
    assert level(lock, None, None) is None


def test_a_switch_that_was_told_to_close_counts_as_closed():
    lock = told(None)
    switch(lock, 1, False)
    tell(lock, 2, 20)
    level(lock, 2, 20)
    assert level(lock, None, 25).eirp_dbm == 25


@pytest.mark.parametrize("before", [[], [None, None, 20]])
def test_three_read_backs_of_off_in_a_row_are_a_fault(before):
    lock = told(20)
    for eirp_dbm in [*before, None, None]:
        level(lock, 1, eirp_dbm)
    assert switch(lock, 1, False).blocker is None
    assert level(lock, 1, None) is None
    assert switch(lock, 1, False).blocker == "WRONG_SETTING None 20"


def test_the_switch_speaks_for_the_charger_with_the_level_of_its_ticket():
    lock = told(20)
    level(lock, 1, 20)
    tell(lock, 2, 25)
    level(lock, 2, 25)
    assert switch(lock, 1, True) == ChargerReport("c", 20, 1, True)
    assert switch(lock, 2, False) == ChargerReport("c", None, 2, True)


@pytest.mark.parametrize(
    ("read_dbm", "now_s", "eirp_dbm", "blocker"),
    [(20, 13, 20, None), (20, 13 + JUST, TOP_DBM, UNKNOWN), (None, 13, LOWEST_DBM, None)],
)
def test_a_switch_closed_unasked_passes_the_last_level_or_the_top_once_that_is_old(
    read_dbm, now_s, eirp_dbm, blocker
):
    lock = told(20)
    level(lock, 1, read_dbm)
    assert switch(lock, None, True, now_s) == ChargerReport("c", eirp_dbm, None, True, blocker)


def test_a_level_is_unknown_until_a_read_back_is_tied_to_a_command():
    lock = told(None)
    assert switch(lock, 1, True) == ChargerReport("c", TOP_DBM, 1, True, UNKNOWN)
    level(lock, None, 20)
    assert switch(lock, 1, True) == ChargerReport("c", TOP_DBM, 1, True, UNKNOWN)


def test_either_device_can_block_the_charger():
    lock = told(20)
    level(lock, 1, 20, blocker="too hot")
    assert switch(lock, 1, False).blocker == "too hot"
    assert switch(lock, 1, False, blocker="no timer").blocker == "no timer"
