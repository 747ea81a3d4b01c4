"""The size cap, the schema's versions, and a disk that fails."""

import sqlite3
import threading
from contextlib import closing

import pytest

from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history import database, recorder, retention, store
from lrec_ctl.gateway.history.reader import HistoryReader
from lrec_ctl.gateway.history.record_builder import event_row, trip_row
from lrec_ctl.gateway.history.records import ProbeSlice, Slice, Span, StoredRow
from lrec_ctl.safety.states import Latch, State, Trip
from tests.gateway.history.taped import START_S, Taped, holes, rows_of, summary_of
from tests.live import wait_for
from tests.rooms import Bench

SPAN = Span("a", "{}", "start", START_S)
LATCH = Latch(State.TRIPPED, "too high", Trip("p1", 0.5, 0.4))


def second(at_s, w_m2):
    reading = ProbeSlice("p1", 2, w_m2, w_m2, 0.1, 0.4, False)
    return SPAN, Slice(START_S + at_s, START_S + at_s + 1, "running", 0.7, 3, 0.5, 0.1, (reading,))


def size_of(folder):
    return sum(path.stat().st_size for path in folder.glob("history.db*"))


def test_thinning_keeps_peaks_averages_and_gaps_exactly(tmp_path):
    with closing(store.Store(tmp_path)) as kept:
        kept.write(second(s, None if 130 <= s < 137 else s * 7 % 100 / 1e3) for s in range(6000))
        before = summary_of(tmp_path)
        retention.tidy(kept.db, 1e6)
    after = summary_of(tmp_path)
    assert len(rows_of(tmp_path, "readings")) < 2500
    assert after.gaps == before.gaps != []
    for field in ("peak_w_m2", "mean_w_m2", "covered_s", "readings"):
        assert getattr(after.probes[0], field) == pytest.approx(getattr(before.probes[0], field))


def test_the_cap_holds_and_readings_go_before_trips_and_events(tmp_path):
    with closing(store.Store(tmp_path)) as kept:
        kept.write([trip_row(START_S, LATCH), event_row(START_S, "state", "error", "old")])
        for at_s in range(0, 3000, 10):
            command = SPAN, StoredRow("commands", (START_S + at_s, "c1", 30.0, "why" * 30))
            kept.write([second(at_s + s, 0.1) for s in range(10)] + [command] * 60)
            retention.tidy(kept.db, 1e6)
            assert size_of(tmp_path) <= 1e6
    summary = summary_of(tmp_path)
    ((reason, length_s),) = holes(summary)
    assert "pruned" in reason
    assert length_s + summary.recorded_s == pytest.approx(3000)
    assert (len(summary.trips), len(rows_of(tmp_path, "events"))) == (1, 1)


def test_a_flood_of_events_leaves_room_for_readings_and_a_lower_cap_shrinks_the_file(tmp_path):
    with closing(store.Store(tmp_path)) as kept:
        kept.write([second(s, 0.1) for s in range(1000)])
        kept.write([event_row(START_S, "device", "warning", "x" * 100)] * 30_000)
        retention.tidy(kept.db, 1e6)
    assert size_of(tmp_path) < 1e6
    assert summary_of(tmp_path).recorded_s == 1000


def test_an_older_database_is_read_unchanged_and_migrated_by_the_daemon(tmp_path, monkeypatch):
    with closing(store.Store(tmp_path)) as kept:
        kept.write([event_row(START_S, "state", "info", "old")])
    later = [*database.MIGRATIONS, "UPDATE events SET text = text || ', migrated'"]
    monkeypatch.setattr(database, "MIGRATIONS", later)
    before = (tmp_path / "history.db").read_bytes()
    assert HistoryReader(tmp_path).events()[0]["text"] == "old, migrated"
    assert (tmp_path / "history.db").read_bytes() == before
    for _ in range(2):
        store.Store(tmp_path).close()
    assert HistoryReader(tmp_path).events()[0]["text"] == "old, migrated"


def test_a_newer_database_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.db")) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / "history.db").read_bytes()
    bench = Taped(tmp_path)
    bench.advance(11)
    bench.end()
    assert "newer lrec-ctl" in bench.recorder.warning
    with pytest.raises(CommandError, match="upgrade, or move the file away"):
        HistoryReader(tmp_path).events()
    assert (tmp_path / "history.db").read_bytes() == before


def test_a_damaged_database_is_set_aside_and_a_new_one_begun(tmp_path):
    (tmp_path / "history.db").write_bytes(b"not a database" * 500)
    bench = Taped(tmp_path)
    bench.advance(12)
    assert summary_of(bench.end(), START_S, START_S + 100).recorded_s == pytest.approx(12)
    (kept,) = tmp_path.glob("history-damaged-*.db")
    assert kept.read_bytes() == b"not a database" * 500
    assert any(kept.name in event["text"] for event in HistoryReader(tmp_path).events())


@pytest.fixture
def disk(monkeypatch):
    """Pragmas in this list are applied to the writer's connection when it is next opened."""
    pragmas = []

    def open_to_write(folder):
        db = database.open_to_write(folder)
        for pragma in pragmas:
            db.execute(f"PRAGMA {pragma}")
        return db

    monkeypatch.setattr(store, "open_to_write", open_to_write)
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.01)
    return pragmas


@pytest.mark.parametrize(
    ("pragma", "said"), [("max_page_count = 1", "full"), ("query_only = 1", "readonly")]
)
def test_a_full_or_read_only_disk_loses_nothing_if_it_is_mended(tmp_path, disk, pragma, said):
    disk.append(pragma)
    bench = Taped(tmp_path)
    bench.advance(90)
    bench.settle()
    assert said in bench.recorder.warning
    disk.clear()
    bench.advance(11)
    bench.settle()
    assert bench.recorder.warning is None
    assert summary_of(bench.end()).recorded_s == pytest.approx(101)


def test_a_trip_waits_for_a_locked_database(tmp_path, disk):
    bench = Taped(tmp_path)
    bench.settle()
    with closing(sqlite3.connect(tmp_path / "history.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        bench.sim.inject("probe-reads", w_m2=0.5)
        bench.advance(3)
        bench.settle()
        assert "locked" in bench.recorder.warning
    assert len(summary_of(bench.end()).trips) == 1


def test_a_deleted_database_is_begun_again(tmp_path):
    bench = Taped(tmp_path)
    bench.advance(20)
    bench.settle()
    for path in tmp_path.glob("history.db*"):
        path.unlink()
    bench.advance(20)
    assert 20 <= summary_of(bench.end()).recorded_s < 30


def test_a_hung_disk_holds_nothing_up_and_what_was_dropped_is_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_WAITING_SNAPSHOTS", 30)
    bench = Taped(tmp_path)
    bench.advance(5)
    released = threading.Event()
    bench.recorder._work.put(released.wait)
    bench.keeps_pace = False
    bench.advance(40)
    bench.sim.inject("probe-reads", w_m2=0.5)
    bench.advance(1)
    bench.sim.repair()
    bench.advance(4)
    assert bench.recorder._work.qsize() < 50
    released.set()
    bench.settle()
    bench.advance(5)
    summary = summary_of(bench.end())
    ((reason, length_s),) = holes(summary)
    assert "dropped" in reason and length_s >= 30
    assert len(summary.trips) == 1
    assert [probe.peak_w_m2 for probe in summary.probes] == [0.5, 0.5]


def test_a_long_failure_takes_bounded_memory_and_ends_by_itself(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_UNWRITTEN", 30)
    monkeypatch.setattr(recorder, "RETRY_S", 0.05)
    disk.append("query_only = 1")
    bench = Taped(tmp_path)
    bench.advance(100)
    bench.settle()
    assert len(bench.recorder._builder.records) < 70
    disk.clear()
    wait_for(lambda: not bench.recorder._is_full)
    bench.advance(5)
    assert "dropped" in holes(summary_of(bench.end()))[0][0]


@pytest.mark.parametrize("after", [[], [None], [None, Latch(State.STOPPED, "stopped")]])
def test_a_trip_that_reached_only_the_state_file_is_added_once(tmp_path, after):
    with closing(LatchStore(tmp_path)) as latches:
        for latch in (LATCH, *after):
            latches.save(latch)
    for _ in range(2):
        with closing(LatchStore(tmp_path)) as latches:
            follower = recorder.Recorder(tmp_path, latches)
            follower.site_loaded(Bench().snapshot())
            follower.close()
            follower._thread.join()
    assert [trip["w_m2"] for trip in rows_of(tmp_path, "trips")] == ["0.5"]


def test_writes_are_batched_and_never_more_than_a_batch_behind(tmp_path):
    bench, written_s = Taped(tmp_path), set()
    for _ in range(80):
        bench.advance(0.45)
        bench.settle()
        with database.reading(tmp_path) as db:
            until_s = db.execute("SELECT max(end_s) FROM slices").fetchone()[0] or START_S
        assert bench.wall_s - until_s <= bench.site.history.batch_s
        written_s.add(until_s)
    assert len(written_s) == 4
    bench.end()
