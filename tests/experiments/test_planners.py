import sys
from functools import partial
from pathlib import Path

import pytest

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments.evaluator import Evaluator
from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.runner import run_experiment
from lrec_ctl.experiments.virtual import run_virtually
from lrec_profiles.errors import InputError
from tests.experiments.files import LOWEST, ON_SITE, results, write
from tests.rooms import site_of

MINE = ON_SITE + 'planners = ["mine:Lowest"]\n'


def result_of(folder, source):
    (folder / "mine.py").write_text(source)
    return results(folder, MINE)[0]


def test_a_planner_beside_the_file_runs_and_leaves_no_module_behind(tmp_path):
    (tmp_path / "mine_helper.py").write_text("LEVEL = 1\n")
    source = "import mine_helper\n" + LOWEST.replace("[1]", "[mine_helper.LEVEL]")
    last = result_of(tmp_path, source).series[-1]
    assert last["useful_energy_j"] > 0 and last["refused_plans"] == 0
    assert not {"mine", "mine_helper"} & set(sys.modules)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("request.highest", "its plan is unsafe"),
        ("object.__setattr__(request, 'budget', 99) or request.highest", "its plan is unsafe"),
        ("[0.5]", "not one valid level"),
        ("1 / 0", "ZeroDivisionError in mine, line 7"),
    ],
)
def test_a_bad_plan_is_refused_counted_and_never_transmitted(tmp_path, answer, words):
    result = result_of(tmp_path, LOWEST.replace("[1] * self.count", answer))
    assert result.series[-1]["peak_exposure"] == 0
    assert result.series[-1]["refused_plans"] >= 3
    assert words in result.notes[0]


def test_a_module_that_fails_to_import_is_told_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"trial.toml:4: .*NameError in mine, line 2"):
        result_of(tmp_path, "\noops\n")


def test_a_planner_that_cannot_be_made_fails_the_command(tmp_path):
    with pytest.raises(CommandError, match=r"mine:Lowest: AttributeError in mine, line 4"):
        result_of(tmp_path, LOWEST.replace("scene.chargers", "scene.charger"))


def test_python_passes_planners_with_arguments_and_they_get_the_seed(tmp_path):
    seen = []

    class Fixed:
        def __init__(self, scene, seed, level):
            self.levels = [level + seed] * len(scene.chargers)

        def plan(self, request):
            return self.levels

    path = write(tmp_path, ON_SITE + 'planners = ["low"]\nseeds = 2\n')
    planners = {"low": partial(Fixed, level=1), "higher": partial(Fixed, level=2)}
    for row in run_experiment(path, tmp_path / "out", planners=planners, jobs=1):
        seen.append((row["planner"], row["seed"], round(row["energy_spent_j"], 6)))
    assert [run[:2] for run in seen] == [("low", 0), ("low", 1), ("higher", 0), ("higher", 1)]
    assert seen[0][2] < seen[1][2] == seen[2][2] < seen[3][2]


def test_the_example_planner_has_no_plan_refused():
    run = load_experiment(Path(__file__).parents[2] / "examples/own_planner.toml").runs[-1]
    last = run_virtually(run).series[-1]
    assert run.planner.name == "greedy_planner:Greedy"
    assert last["refused_plans"] == 0 and last["peak_exposure"] <= 1
    assert last["useful_energy_j"] > 0.05


@pytest.mark.parametrize("levels", [[1, 1], [1, 1, -1], [1, 1, 34], [1.5, 1, 1]])
def test_the_evaluator_gives_no_exposure_for_what_is_no_plan(levels):
    with pytest.raises(ValueError, match="one whole level"):
        Evaluator(site_of().scene).exposure(levels)
