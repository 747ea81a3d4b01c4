"""`export` and `report`."""

import csv
import time
from datetime import datetime

import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from lrec_ctl.cli.app import build_app
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.period import duration_text, parse_ends
from lrec_ctl.reporting.spreadsheet import spreadsheet_safe
from lrec_profiles.errors import InputError
from tests.gateway.history.taped import START_S, Taped
from tests.programs import needs
from tests.rooms import room_data

SCRIPT = "<script>document.title=1</script>"


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    """A run with a trip, whose names try to be more than text."""
    data = room_data()
    data["site"]["name"] = f"</title>{SCRIPT}"
    data["zone"] = [{"name": SCRIPT, "area": [[0, 0], [1, 0], [1, 1]], "limit": "0.3 W/m2"}]
    data["probe"][0]["id"], data["probe"][1]["id"] = f'">{SCRIPT}', "=1+1"
    data["charger"][0]["id"], data["charger"][1]["id"] = "@c", "a/#"
    data["node"][0]["id"], data["node"][1]["id"] = "-1+1", "'); DROP TABLE trips; --"
    bench = Taped(tmp_path_factory.mktemp("state #1?"), data)
    bench.advance(20)
    bench.sim.inject("probe-reads", "=1+1", w_m2=0.5)
    bench.advance(5)
    return bench.end()


def run(state_dir, *args):
    args = [*map(str, args), "--state-dir", str(state_dir)]
    result = CliRunner().invoke(build_app(), args, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_table_is_exported_and_no_cell_is_a_formula(state_dir, tmp_path):
    run(state_dir, "export", "--out", tmp_path / "all")
    tables = {p.stem: list(csv.reader(p.read_text().splitlines())) for p in tmp_path.glob("all/*")}
    assert len(tables) == 8 and all(len(rows) > 1 for rows in tables.values())
    cells = {cell for rows in tables.values() for row in rows for cell in row}
    assert {"'=1+1", "'@c", "'-1+1", "a/#"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-1+"))]


@pytest.mark.parametrize(
    ("cell", "safe"), [(-3.5, -3.5), (" =A1", "' =A1"), ("a;=A1", "a;'=A1"), ("n-1", "n-1")]
)
def test_only_text_that_could_run_is_marked(cell, safe):
    assert spreadsheet_safe(cell) == safe


def test_export_prints_the_readings_of_a_period(state_dir):
    period = ("--from", "2023-11-14T22:13:25Z", "--to", "2023-11-14 23:13:30+01:00")
    rows = list(csv.DictReader(run(state_dir, "export", *period).splitlines()))
    times_s = [datetime.fromisoformat(row["time"]).timestamp() - START_S for row in rows]
    assert 4 <= min(times_s) <= 5 and 9 <= max(times_s) < 10


def test_the_report_shows_names_as_text_and_loads_nothing(state_dir, tmp_path):
    assert "The limit was exceeded" in run(state_dir, "report", "--out", tmp_path)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs("chromium", "chromium-browser"))
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.title() == f"Exposure report: </title>{SCRIPT}"
        assert (page.locator("script").count(), page.locator("svg").count()) == (0, 5)
        text = page.inner_text("body")
    assert len(requests) == 1
    for words in (f"Zone {SCRIPT}", "probe =1+1 read 0.5 W/m2", "0.5 (125%)", "Energy by node"):
        assert words in text


def test_a_period_without_records_is_not_called_safe(state_dir):
    page = run(state_dir, "report", "--last", "1h", "--out", "-")
    assert "Nothing is recorded" in page and "No recorded reading was over" not in page


def test_the_history_itself_is_never_overwritten(state_dir):
    with pytest.raises(InputError, match=r"is no \.csv file"):
        run(state_dir, "export", "--out", state_dir / "history.db")


def test_a_folder_without_history_is_named(tmp_path):
    with pytest.raises(CommandError, match="there is no history in"):
        run(tmp_path, "export")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["7200s", "120m", "120 min", "2h", "2 Hours"])
def test_lengths_are_read_as_people_type_them(text):
    start_s, end_s = parse_ends(None, None, text)
    assert (end_s - start_s, end_s) == (pytest.approx(7200), pytest.approx(time.time(), abs=60))


def test_a_date_alone_includes_its_day():
    start_s, end_s = parse_ends("2024-01-15", "2024-01-15", None)
    assert end_s - start_s == 86400


@pytest.mark.parametrize(
    "ends",
    [
        ("01/02/2024", None, None),
        ("2024-02-02", "2024-01-01", None),
        ("2024-02-02", None, "1h"),
        (None, "9999-12-31", None),
        *((None, None, text) for text in ("24", "0h", "-1h", "1M", "5ms", "1 month")),
    ],
)
def test_an_unclear_period_is_refused(ends):
    with pytest.raises(InputError):
        parse_ends(*ends)


def test_durations_have_their_two_largest_units():
    assert list(map(duration_text, (0.52, 59.99, 3725, 90000))) == [
        "0.5 s",
        "1 min",
        "1 h 2 min",
        "1 d 1 h",
    ]
