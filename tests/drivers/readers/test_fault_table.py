"""The rows of the controller's fault table, in a room of readers."""

import pytest

from lrec_ctl.simulation.room import RoomSettings
from tests import rooms
from tests.control import test_fault_table as table
from tests.drivers.readers.sites import reader_data, twin_of

globals().update({name: row for name, row in vars(table).items() if name.startswith("test_")})


@pytest.fixture(autouse=True)
def room_of_readers(monkeypatch):
    """No condition is judged during a renewal, where a gap in the carrier would pass for an off."""
    advance_until = rooms.Bench.advance_until

    def between_gaps(bench, condition, within_s):
        twins = [twin_of(bench, name) for name in rooms.CHARGERS]

        def holds():
            is_busy = bench.sim.due_s <= bench.now_s or any(twin.waiting for twin in twins)
            return not is_busy and condition()

        return advance_until(bench, holds, within_s)

    monkeypatch.setattr(rooms.Bench, "advance_until", between_gaps)
    for module in (rooms, table):
        monkeypatch.setattr(module, "room_data", reader_data)


def favouring_c1(**options):
    bench = rooms.charging(**options)
    rooms.favour(bench, "n1")
    bench.wait(lambda: bench.powers()["c1"] >= 30, 5)
    return bench


# The next three wait longer than the table does, since a reader's start may arrive 5 s late.


def test_a_restart_straight_after_a_kill_does_not_add_to_what_is_still_on():
    bench = favouring_c1()
    bench.kill()
    rooms.favour(bench, "n3")
    bench.sim.inject("cable-pulled", "c1")
    bench.revive()
    # This bench keeps its links over a restart, so the driver waits in vain for a greeting.
    bench.wait(lambda: "c2" not in bench.on(), 1.1)
    bench.keeps(lambda: "c2" not in bench.on(), 7)
    bench.wait(lambda: "c2" in bench.on(), 5)
    assert bench.peak <= 1


@pytest.mark.parametrize("fault", ["charger-deaf", "charger-mute"])
def test_a_silent_chargers_headroom_is_taken_only_after_its_lease(fault):
    bench = favouring_c1(settings=RoomSettings.exact())
    bench.sim.inject(fault, "c1")
    rooms.favour(bench, "n3")
    assert bench.wait(lambda: (bench.powers()["c2"] or 0) >= 30, 15) > 8
    assert "c1" not in bench.on()
    assert bench.peak <= bench.site.scene.budget


def test_the_rest_runs_without_a_charger_that_is_missing_at_the_start():
    bench = rooms.Bench()
    bench.sim.inject("device-missing", "c1")
    bench.keeps(lambda: not bench.on(), 8)
    bench.wait(bench.is_at_plan, 5)
    bench.sim.repair()
    bench.wait(lambda: "c1" in bench.on(), 10)


def test_a_room_that_reflects_3_db_more_ends_under_the_limit_without_a_trip():
    table.test_a_room_that_reflects_3_db_more_ends_under_the_limit_without_a_trip(None, 0)
