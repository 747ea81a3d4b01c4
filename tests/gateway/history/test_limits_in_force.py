"""Reports judge each reading by the limit that held for it; and each device has its own past."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.gateway.history import retention
from lrec_ctl.gateway.history.database import reading
from lrec_ctl.gateway.history.devices import device_series
from lrec_ctl.gateway.history.reader import HistoryReader
from lrec_ctl.gateway.history.report import report_page
from lrec_ctl.gateway.history.store import Store
from lrec_ctl.gateway.history.verdict import verdict
from lrec_ctl.gateway.recording.replay import replay
from lrec_ctl.gateway.recording.writer import RecordingWriter
from tests.control.test_presence import office_data
from tests.disturbances import PLAIN
from tests.gateway.history.taped import START_S, Taped, rows_of, summary_of
from tests.rooms import Bench, room_data

RELEASED = Path(__file__).parents[2] / "released/files/history.db"


def entered(folder, at_s=12.0, fault=None):
    bench = Taped(folder, office_data(), settings=PLAIN)
    bench.advance(at_s)
    bench.sim.inject("person-enters", zone="west")
    if fault:
        fault(bench.sim.inject)
    bench.advance(6)
    return summary_of(bench.end())


def page_of(folder):
    with reading(folder) as db:
        return report_page(db, summary_of(folder))


@pytest.mark.parametrize("at_s", [12.0, 12.17, 12.33])
def test_an_empty_zones_readings_are_not_held_against_its_limit(tmp_path, at_s):
    summary = entered(tmp_path, at_s)
    peaks = {p.limit_w_m2: p.peak_w_m2 for p in summary.probes if p.id == "p1"}
    assert peaks[0.1] < 0.1 < peaks[0.4] < 0.4
    tone, headline, reservations = verdict(summary)
    assert tone == "caution" and headline.startswith("No recorded reading was over the limit")
    assert "After entries" in str(reservations) and "had lapsed: east" in str(reservations)
    assert 0 < summary.after_entry_s < 1 and summary.highest_bound < 1 < summary.after_entry_bound
    (west,) = [spell for spell in summary.vacancies if spell.zone == "west"]
    assert west.was_entered and west.end_s - START_S == pytest.approx(at_s, abs=0.6)
    series = HistoryReader(tmp_path).series(START_S, START_S + 18, 3)
    probe = series["probes"][0]
    assert all(w < x for w, x in zip(probe["measured_w_m2"], probe["limit_w_m2"], strict=True))
    assert {"name": "east", "occupied": [True, False, False]} in series["zones"]
    assert "Occupancy" in page_of(tmp_path)


@pytest.mark.parametrize("at_s", [12.05, 12.25, 12.45])
def test_a_late_reading_keeps_its_limit_where_that_changes_within_a_cycle(tmp_path, at_s):
    bench = Taped(tmp_path, office_data(), settings=PLAIN)
    bench.advance(at_s)
    bench.sim.inject("probe-reads", "p1", w_m2=0.2)
    bench.sim.inject("person-enters", zone="west")
    bench.wait(lambda: bench.snapshot().zones[0].occupied, 0.3)
    bench.advance(0.49)
    bench.sim.repair()
    bench.advance(2)
    assert bench.state == "running"
    assert verdict(summary_of(bench.end()))[1].startswith("No recorded reading was over")


def test_a_reading_under_the_sites_limit_is_over_the_zones_once_that_holds(tmp_path):
    summary = entered(tmp_path, fault=lambda inject: inject("probe-reads", "p1", w_m2=0.2))
    assert verdict(summary)[1].startswith("The limit was exceeded. The highest reading was 200%")


def test_a_charger_that_stays_up_after_an_entry_is_not_excused(tmp_path):
    def hidden_from_probes(inject):
        inject("charger-deaf", "c1")
        inject("probe-shadow", loss_db=6)

    summary = entered(tmp_path, fault=hidden_from_probes)
    assert summary.after_entry_s <= 1.01 and (
        summary.uncertified_s > 1 or summary.highest_bound > 1
    )


def test_merging_old_slices_keeps_limits_and_occupancy_apart(tmp_path, monkeypatch):
    before, count = entered(tmp_path), len(rows_of(tmp_path, "exposure"))
    monkeypatch.setattr(retention, "FINE_SLICES", 0)
    monkeypatch.setattr(retention, "THIN_AT_ONCE", 10)
    with closing(Store(tmp_path)) as store:
        retention.tidy(store.db, 1e8)
    after = summary_of(tmp_path)
    assert len(rows_of(tmp_path, "exposure")) < count
    assert (verdict(after), after.vacancies) == (verdict(before), before.vacancies)


@pytest.mark.parametrize(("for_s", "is_over"), [(0.4, False), (6, True)])
def test_where_the_limit_is_a_mean_single_readings_are_shown_but_not_judged(
    tmp_path, for_s, is_over
):
    data = room_data()
    data["probe"][0]["average_s"] = 10
    bench = Taped(tmp_path, data)
    bench.advance(15)
    bench.sim.inject("probe-reads", "p1", w_m2=0.8)
    bench.advance(for_s)
    bench.sim.repair()
    bench.advance(3)
    tone, headline, reservations = verdict(summary_of(bench.end()))
    assert (tone == "alarm") == headline.startswith("The limit was exceeded") == is_over
    assert "200%" not in headline and "Single readings of p1 reached 200%" in str(reservations)
    assert "Highest mean" in page_of(tmp_path)


def test_the_releases_history_is_migrated_with_every_row(tmp_path):
    shutil.copy(RELEASED, tmp_path)
    tables = ("readings", "exposure", "nodes", "commands", "events", "trips", "plans")
    before = {table: rows_of(tmp_path, table) for table in tables}
    summary = summary_of(tmp_path)
    bench = Taped(tmp_path, office_data(), offset_s=summary.period.end_s + 100)
    bench.advance(8)
    bench.end()
    for table, rows in before.items():
        assert rows and rows_of(tmp_path, table)[: len(rows)] == rows
    assert not summary.vacancies and summary_of(tmp_path).vacancies
    node, period = before["nodes"][0]["node"], summary.period
    found = device_series(tmp_path, node, period.start_s, period.end_s, 3)
    assert None not in found["energy_j"] and set(found["input_dbm"]) == {None}


def test_each_device_has_its_own_series(tmp_path):
    bench = Taped(tmp_path, settings=PLAIN)
    bench.advance(10)
    eirp_w = 10 ** (bench.powers()["c1"] / 10 - 3)
    bench.request(Request("take-out", charger="c1"))
    bench.advance(10)
    truth = bench.sim.truth()
    bench.end()

    def series(name):
        return device_series(tmp_path, name, START_S + 7, START_S + 31, 4)

    assert series("c1")["eirp_w"] == [pytest.approx(eirp_w), 0, 0, None]
    assert series("p2")["measured_w_m2"][2] == pytest.approx(truth.probes["p2"].w_m2, rel=0.1)
    for name, node in truth.nodes.items():
        assert series(name)["energy_j"][2:] == [pytest.approx(node.energy_j, rel=1e-3), None]
        assert 10 ** (series(name)["input_dbm"][2] / 10 - 3) == pytest.approx(
            node.input_w, rel=0.05
        )
        assert series(name)["harvest_w"][0] * 20 == pytest.approx(node.delivered_j, rel=0.15)
    assert series("nobody") is None


def test_a_replay_tells_when_each_limit_was_in_force(tmp_path):
    bench = Bench(office_data())
    with closing(RecordingWriter(tmp_path / "run.jsonl")) as writer:
        writer.site_loaded(bench.snapshot())
        bench.listeners.append(writer.stepped)
        bench.advance(8)
        bench.sim.inject("person-enters", zone="west")
        bench.advance(1)
    outcome = replay(tmp_path / "run.jsonl").as_json()
    west = [(round(c["at_s"]), c["limit"]) for c in outcome["occupancy"] if c["zone"] == "west"]
    assert outcome["same"] and west[0][0] in (5, 6)
    assert [west[0][1], *west[1:]] == ["0.4 W/m2", (8, "0.1 W/m2")]
