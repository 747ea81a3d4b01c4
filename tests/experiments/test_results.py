import json

import pytest

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments import workers
from lrec_ctl.experiments.comparison import RunGroup
from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.runner import run_experiment
from lrec_ctl.experiments.store import open_store
from lrec_profiles.errors import InputError
from tests.experiments.files import LOWEST, ON_SITE, rows, write

TEXT = ON_SITE.replace("10", "3") + 'planners = ["mine:Lowest", "always-on"]\nseeds = 2\n'


@pytest.fixture
def trial(tmp_path, monkeypatch):
    class Trial:
        path, out, stop_after = write(tmp_path, TEXT), tmp_path / "out", None

        def run(self, **options):
            """How many runs it took."""
            self.done = 0
            run_experiment(self.path, self.out, jobs=1, **options)
            return self.done

        def files(self):
            return {path: path.read_bytes() for path in self.out.rglob("*.*")}

    def counted(run, real=workers.run_virtually):
        if trial.done == trial.stop_after:
            raise KeyboardInterrupt
        trial.done += 1
        return real(run)

    trial = Trial()
    (tmp_path / "mine.py").write_text(LOWEST)
    monkeypatch.setattr(workers, "run_virtually", counted)
    return trial


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_folder_holds_a_summary_series_and_manifest_that_agree(trial):
    trial.run()
    summary, series = rows(trial.out / "summary.csv"), rows(trial.out / "series.csv")
    assert [row["mode"] for row in summary[1:3]] == ["simulated", "simulated without controller"]
    assert [row["refused_plans"] for row in summary] == ["0", "0", "", ""]
    ends = [row["useful_energy_j"] for row in series if row["time_s"] == "3"]
    assert ends == [row["useful_energy_j"] for row in summary]
    manifest = json.loads((trial.out / "manifest.json").read_text())
    assert (manifest["text"], manifest["seeds"]) == (TEXT, [0, 1])
    assert {"lrec-ctl", "numpy", "source"} <= set(manifest["versions"])
    assert all((trial.out / run["file"]).is_file() for run in manifest["runs"])


def test_an_interrupted_sweep_carries_on_to_the_same_bytes(trial, tmp_path):
    trial.stop_after = 3
    with pytest.raises(KeyboardInterrupt):
        trial.run()
    trial.stop_after = None
    next(trial.out.glob("runs/*")).write_text('{"version": 1, "res')
    assert trial.run() == 2
    resumed, trial.out = trial.out, tmp_path / "whole"
    assert trial.run() == 4
    for name in ("summary.csv", "series.csv", "report.html"):
        assert (resumed / name).read_bytes() == (trial.out / name).read_bytes()


def test_more_seeds_and_a_comment_cost_only_the_new_runs(trial):
    trial.run()
    edit(trial.path, "seeds = 2", "seeds = 3  # more")
    assert trial.run() == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("trial.toml", "duration_s = 3", "duration_s = 4", 4),
        ("room.toml", "0.3 W/m2", "0.2 W/m2", 4),
        ("mine.py", "[1]", "[2]", 2),
    ],
)
def test_a_change_neither_reuses_old_runs_nor_destroys_them_unasked(trial, file, old, new, stale):
    trial.run()
    before = trial.files()
    edit(trial.path.with_name(file), old, new)
    with pytest.raises(InputError, match=f"holds {stale} runs from another.*--replace"):
        trial.run()
    assert trial.files() == before
    assert trial.run(replace=True) == stale
    assert (trial.out / "summary.csv").read_bytes() != before[trial.out / "summary.csv"]


def test_a_summary_from_elsewhere_is_not_overwritten(trial):
    trial.out.mkdir()
    (trial.out / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"summary.csv from elsewhere"):
        trial.run()
    assert trial.files() == {trial.out / "summary.csv": b"mine"}


def test_two_experiments_cannot_write_one_folder_at_once(trial):
    with (
        open_store(trial.out, load_experiment(trial.path), replace=False),
        pytest.raises(CommandError, match="another experiment"),
    ):
        trial.run()


def test_names_stay_text_and_the_report_loads_nothing_and_warns_of_the_baseline(trial):
    trial.path.write_text('name = "<i>x"\n' + TEXT + "[sweep]\nroom.extra_db = [-1, 0]\n")
    mine = load_experiment(trial.path).runs[0].planner
    trial.run(planners={"=<script>": lambda scene: mine.make(scene, 0)})
    last = rows(trial.out / "summary.csv")[5]
    assert (last["planner"], last["room.extra_db"]) == ("'=<script>", "-1")
    page = (trial.out / "report.html").read_text()
    assert not any(text in page for text in ("<script", "<i>", "src=", "href="))
    assert "passed the limit: always-on in 4" in page and "always-on (no controller)" in page
    assert "<svg" in page and "±" in page


def test_intervals_are_students_and_differences_are_paired():
    def group(*values):
        return RunGroup(None, [[{"x": value}] for value in values])

    # t(0.975, 2) is 4.303, and the standard deviation is 1.
    assert group(1, 2, 3).estimate("x").margin == pytest.approx(4.303 / 3**0.5, rel=1e-3)
    difference = group(2, 12, 22).less(group(1, 11, 21), "x")
    assert (difference.mean, difference.margin) == (1, 0)
    assert group(5).estimate("x").margin is None
