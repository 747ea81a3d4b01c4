"""Every command that writes keeps the user's files, replaces its own, and honours a name."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest
import tomlkit
from matplotlib.figure import Figure
from typer.testing import CliRunner

from lrec_ctl.cli.app import build_app
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.export import TABLES
from lrec_ctl.paper.reproduce import report as reproduce
from lrec_profiles.errors import InputError
from tests.experiments.files import LOWEST, ON_SITE, write
from tests.gateway.history.taped import Taped
from tests.rooms import room_data

TRIAL = ON_SITE.replace("10", "3") + 'planners = ["mine:Lowest"]\nseeds = 1\n'
EXPERIMENT = "experiment trial.toml --jobs 1 --out"


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    bench = Taped(tmp_path_factory.mktemp("state"))
    bench.advance(3)
    return bench.end()


@pytest.fixture
def run(tmp_path, monkeypatch, state_dir):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LREC_STATE_DIR", str(state_dir))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    write(tmp_path, TRIAL)
    Path("mine.py").write_text(LOWEST)
    Path("ports.toml").write_text(tomlkit.dumps(room_data() | {"node": []}))

    def run(line):
        result = CliRunner().invoke(build_app(), line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "name", "force"),
    [
        ("export --out .", "nodes.csv", "--force"),
        ("export --out .", "gaps.csv", "--force"),
        ("export trips --out mine.csv", "mine.csv", "--force"),
        ("report", "report.html", "--force"),
        ("sim ports.toml --duration 0 --out mine.toml", "mine.toml", "--force"),
        (f"{EXPERIMENT} .", "series.csv", "--replace"),
    ],
)
def test_a_users_file_is_kept_unless_told_and_own_output_is_replaced(run, line, name, force):
    Path(name).write_text("id,x,y,z\nmine,1,1,1\n")
    before = files()
    with pytest.raises(InputError, match=force):
        run(line)
    assert files() == before
    run(f"{line} {force}")
    run(line)
    assert "mine,1,1,1" not in Path(name).read_text()


@pytest.mark.parametrize(
    ("line", "name"),
    [("export --out .", "readings.csv"), (f"{EXPERIMENT} .", "series.csv")],
)
def test_a_table_that_has_lost_a_row_is_kept(run, line, name):
    run(line)
    edited = "".join(Path(name).read_text().splitlines(keepends=True)[:-1])
    Path(name).write_text(edited)
    with pytest.raises(InputError, match="edited"):
        run(line)
    assert Path(name).read_text() == edited


def test_exports_from_a_pipe_are_replaced_unless_a_spreadsheet_has_rewritten_them(run):
    for table in TABLES:
        Path(f"{table}.csv").write_text(run(f"export {table}"))
    Path("mine.csv").write_text(Path("readings.csv").read_text().replace("Z,", ","))
    run("export --out .")
    with pytest.raises(InputError, match="edited"):
        run("export --out mine.csv")


def test_init_leaves_no_half_file_on_a_full_disk_and_replaces_none(run, mocker):
    before = files()
    full = mocker.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(CommandError, match=r"cannot write site\.toml: No space"):
        run("init")
    with pytest.raises(InputError, match="left as it is"):
        run("init room.toml")
    assert files() == before
    mocker.stop(full)
    run("init")
    assert "is valid" in run("check site.toml")


def test_the_reports_of_two_commands_do_not_replace_each_other(run):
    run(f"{EXPERIMENT} results")
    with pytest.raises(InputError, match="`lrec-ctl report` did not write it"):
        run("report --out results")
    run("report --out results --force")
    with pytest.raises(InputError, match=r"report\.html from elsewhere"):
        run(f"{EXPERIMENT} results")


def test_an_edited_report_is_kept_but_one_from_a_pipe_or_the_first_release_is_replaced(run):
    (path := Path("report.html")).write_text(page := run("report --out -"))
    run("report")
    path.write_text(page.replace("</h1>", "</h1><p>Checked on site.</p>"))
    with pytest.raises(InputError, match="edited"):
        run("report")
    path.write_text("<title>Exposure report: Lab</title><p>Written by lrec-ctl 0.1.0 at noon.</p>")
    run("report")
    assert "at noon" not in path.read_text()


@pytest.mark.parametrize("name", ["table.md", "runs.csv", "energy-balance.png"])
def test_reproduce_refuses_a_users_file_before_any_run(run, name):
    Figure(figsize=(1, 1)).savefig(name, format="png")
    with pytest.raises(InputError, match=f"{name}: it exists"):
        run("reproduce --out . --deployments 100000")


def test_reproduce_replaces_the_unmarked_files_of_the_first_release(run, monkeypatch):
    Figure(figsize=(8.5, 0.1)).savefig("energy-balance.png", dpi=130)
    Path("table.md").write_text("| Method            | Energy |   Q1 |\n")
    titles = "method,deployments,objective_mean,objective_q1,objective_median,objective_q3,version"
    Path("table.csv").write_text(f"{titles}\r\nlrdc-ip,1,5,5,5,5,1\r\nmax-flow bound,1,7,,,,1\r\n")
    monkeypatch.setattr(reproduce, "run_deployments", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run("reproduce --out .")


@pytest.mark.parametrize(
    "line",
    [
        "export --out x.xlsx",
        "export nodes --out x.json --force",
        "report --out r.pdf",
        "init site.yaml",
        "sim ports.toml --duration 0 --out site.json",
        "calibrate room.toml --out fit.csv",
        "reproduce --out table.pdf",
        f"{EXPERIMENT} summary.csv",
    ],
)
def test_a_name_that_promises_another_format_is_refused(run, line):
    before = set(Path().iterdir())
    with pytest.raises(InputError, match="by its name this is no"):
        run(line)
    assert set(Path().iterdir()) == before


def test_not_even_force_spoils_the_state_folder(run, state_dir):
    (state_dir / "token").write_text("secret")
    with pytest.raises(InputError):
        run(f"export --force --out {state_dir}/token")
    assert (state_dir / "token").read_text() == "secret"


@pytest.mark.parametrize(
    "line",
    [
        "run ports.toml --dry-run --record STATE/state.json",
        "run ports.toml --dry-run --record link.jsonl",
        "export --out STATE/lock",
        "report --out STATE/state.next",
    ],
)
def test_no_output_takes_a_name_that_the_daemon_will_need(run, state_dir, monkeypatch, line):
    monkeypatch.setattr("lrec_ctl.gateway.startup.open_gateway", lambda *_: pytest.fail("it ran"))
    Path("link.jsonl").symlink_to(state_dir / "state.json")
    before = set(state_dir.iterdir())
    with pytest.raises(InputError, match="the daemon keeps its state there"):
        run(line.replace("STATE", str(state_dir)))
    assert set(state_dir.iterdir()) == before


@pytest.mark.parametrize("answer", ["1 / 0", "None", "exit(0)"])
def test_an_experiment_fails_each_time_if_a_planner_never_gave_a_plan(run, answer):
    Path("mine.py").write_text(LOWEST.replace("[1] * self.count", answer))
    for _ in range(2):
        with pytest.raises(CommandError, match="1 of 1 runs never got a plan; mine:Lowest"):
            run(f"{EXPERIMENT} out")
    assert Path("out/report.html").exists()


def test_an_unsafe_plan_is_a_result_of_an_experiment_and_no_failure(run):
    Path("mine.py").write_text(LOWEST.replace("[1]", "[33]"))
    assert "its plan is unsafe" in run(f"{EXPERIMENT} out")


# Windows has none of these, and its pyserial needs none.
WITHOUT_POSIX = """
import os, select, signal, socket, sys
for name in "fcntl termios tty pty pwd grp resource".split():
    sys.modules[name] = None
del signal.SIGHUP, socket.AF_UNIX, os.geteuid, os.fchown, os.fchmod, os.O_NOFOLLOW
from lrec_ctl.cli.app import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        print(line.split()[0], "ended with", end.code, file=sys.stderr)
import pytest
print("pytest ended with", int(pytest.main(["-q", "test_virtual.py"])), file=sys.stderr)
"""


def test_what_needs_no_device_runs_without_posix_and_the_rest_says_why(run):
    Path("test_virtual.py").write_text(
        "def test_it(lrec_bench):\n    lrec_bench.load('room.toml')\n"
    )
    portable = [f"{EXPERIMENT} out", "export", "report", "init", "check room.toml", "profiles"]
    portable += ["plan room.toml", "schema", "solve empty.jsonl"]
    portable += ["place room.toml --profile reference-charger --count 1 --out placed.toml"]
    Path("empty.jsonl").touch()
    needy = ["run room.toml", "demo", "sim room.toml", "doctor room.toml", "stop"]
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX, *portable, *needy], capture_output=True, text=True
    )
    ends = dict(
        line.split(" ended with ") for line in done.stderr.splitlines() if "ended w" in line
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert {ends[line.split()[0]] for line in [*portable, "pytest"]} == {"0"}, ends
    assert all("needs Linux" in ends[line.split()[0]] for line in needy), ends
