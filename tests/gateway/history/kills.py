"""Kills the real daemon at random moments, and checks its history after each."""

import random
import time
from dataclasses import dataclass

from lrec_ctl.daemon.control_socket import call
from lrec_ctl.gateway.history.database import reading
from tests.live import Gateway, wait_for
from tests.rooms import room_data


@dataclass
class Outcome:
    kills: int = 0
    intact: int = 0
    trips: int = 0
    trips_lost: int = 0
    trips_doubled: int = 0
    # Trips that the kill caught in the state file alone.
    trips_reconciled: int = 0
    # From the end of the last stored reading to the kill.
    worst_loss_s: float = 0.0


def kill_repeatedly(folder, kills, batch_s, seed=0):
    """In turn: while charging, just after a trip, just after a resume, and while starting."""
    chance, outcome = random.Random(seed), Outcome()
    data = room_data() | {"history": {"batch_s": batch_s}}
    # Each trip has a reading of its own, by which it is known.
    latched, stored_at_once = set(), set()
    with Gateway(folder, data) as gateway:
        for turn in range(kills):
            started_s = time.time()
            gateway.start()
            if turn % 4 == 3:
                time.sleep(chance.uniform(0, 1.5))
            else:
                _run(gateway)
                time.sleep(chance.uniform(0, 2 * batch_s))
            w_m2 = 1.0 + turn
            if turn % 4 in (1, 2):
                _trip(gateway, w_m2, resume=turn % 4 == 2, chance=chance)
                latched.add(w_m2)
            killed_s = time.time()
            gateway.kill()
            gateway.served.repair()
            with reading(gateway.state_dir) as db:
                outcome.intact += db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
                stored_at_once |= {w_m2} & set(_trips(db))
                if turn % 4 != 3:
                    sql = "SELECT max(end_s) FROM slices JOIN readings ON slice = id"
                    until_s = max(db.execute(sql).fetchone()[0] or 0, _began_s(db, started_s))
                    outcome.worst_loss_s = max(outcome.worst_loss_s, killed_s - until_s)
            outcome.kills += 1
        _run(gateway.start())
        gateway.process.terminate()
        gateway.process.wait()
    with reading(gateway.state_dir) as db:
        stored = _trips(db)
    outcome.trips, outcome.trips_lost = len(latched), len(latched - set(stored))
    outcome.trips_doubled = len(stored) - len(set(stored))
    outcome.trips_reconciled = len(latched & set(stored) - stored_at_once)
    return outcome


def _run(gateway):
    wait_for(gateway.status)
    wait_for(lambda: call(gateway.state_dir, "resume")["status"]["state"] == "running")


def _trip(gateway, w_m2, resume, chance):
    """The state file is watched closely, to kill between its write and the history's."""
    gateway.served.inject("probe-reads", "p1", w_m2=w_m2)
    state_file, deadline_s = gateway.state_dir / "state.json", time.monotonic() + 60
    while f'"w_m2": {w_m2},' not in state_file.read_text():
        assert time.monotonic() < deadline_s, "it never tripped"
        time.sleep(0.0002)
    if resume:
        gateway.served.repair()
        wait_for(lambda: not call(gateway.state_dir, "resume")["error"])
    if chance.random() < 0.5:
        time.sleep(chance.uniform(0, 0.02))


def _trips(db):
    return [row[0] for row in db.execute("SELECT json_extract(record, '$.w_m2') FROM trips")]


def _began_s(db, started_s):
    """When this run's engine began; before that there were no readings to lose."""
    sql = "SELECT min(at_s) FROM events WHERE at_s > ?"
    return db.execute(sql, (started_s,)).fetchone()[0] or started_s
