from tests.gateway.history.kills import kill_repeatedly


def test_a_kill_leaves_a_sound_database_with_every_trip(tmp_path):
    outcome = kill_repeatedly(tmp_path, kills=4, batch_s=1.0)
    assert (outcome.intact, outcome.trips, outcome.trips_lost) == (4, 2, 0)
    assert outcome.trips_doubled == 0
