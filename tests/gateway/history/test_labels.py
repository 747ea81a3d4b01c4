"""Reports and exports say what was simulated, and which chargers no probe watched."""

from dataclasses import replace

import pytest

from lrec_ctl.gateway.history.database import reading
from lrec_ctl.gateway.history.report import report_page
from lrec_ctl.gateway.history.verdict import verdict
from lrec_ctl.gateway.startup import open_gateway
from lrec_profiles.errors import InputError
from tests.gateway.history.taped import START_S, Taped, rows_of, summary_of
from tests.rooms import room_data, site_of


def record(folder, simulated, offset_s=START_S, seconds=4, **tables):
    data = room_data() | tables
    data["site"]["simulated"] = simulated
    bench = Taped(folder, data, offset_s)
    bench.advance(seconds)
    return bench.end()


def test_only_what_was_simulated_is_called_so(tmp_path):
    record(tmp_path, True)
    summary = summary_of(tmp_path)
    with reading(tmp_path) as db:
        assert "<h1>Exposure report: Room (simulated)</h1>" in report_page(db, summary)
    assert verdict(summary)[1].startswith("Simulated. No recorded reading")

    record(tmp_path, False, START_S + 100)
    assert verdict(summary_of(tmp_path))[1].startswith("Partly simulated. ")
    assert "imulated" not in str(verdict(summary_of(tmp_path, START_S + 50)))
    for table in ("readings", "events"):
        flags = [row["simulated"] for row in rows_of(tmp_path, table)]
        assert flags == sorted(flags, reverse=True) and set(flags) == {"0", "1"}


def test_simulated_devices_are_kept_out_of_a_real_sites_folder(tmp_path):
    assert "simulated" not in rows_of(record(tmp_path, False), "readings")[0]
    site = replace(site_of(), simulated=True, devices=(), mqtt=None)
    with pytest.raises(InputError, match="folder of a real site"), open_gateway(site, tmp_path):
        pass


def test_a_charger_that_no_probe_guards_is_named_at_once(tmp_path):
    probes = [probe | {"guards": ["c1", "c3"]} for probe in room_data()["probe"]]
    _, _, reservations = verdict(summary_of(record(tmp_path, False, probe=probes)))
    assert [text[-5:] for text in reservations if text.startswith("Unwatched")] == [": c2."]


@pytest.mark.parametrize(("doubted_s", "named"), [(5, ()), (20, ("c1",))])
def test_a_charger_is_named_once_it_has_long_been_on_unwatched(tmp_path, doubted_s, named):
    bench = Taped(tmp_path)
    real = bench.snapshot
    bench.snapshot = lambda: replace(real(), unwatched=("c1",) if bench.now_s < doubted_s else ())
    bench.advance(25)
    assert summary_of(bench.end()).unwatched == named
