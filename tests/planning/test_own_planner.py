"""`[control] planner`, and `module:Class` in `plan` and `solve`."""

import json
import sys

import pytest
import tomlkit

from lrec_ctl import InputError, PlanRequest, load_site, make_planner, paper
from lrec_ctl.errors import CommandError
from lrec_ctl.planning.planners import PLANNERS
from lrec_ctl.site import planner_choice
from lrec_ctl.site.rewrite import rewired_site_text
from tests.live import lrec_ctl
from tests.rooms import room_data, site_of

MINE = """
print("importing")

class Lowest:
    def __init__(self, scene, seed):
        self.levels = [1 + seed] * len(scene.chargers)

    def plan(self, request):
        print("planning")
        return self.levels

class Huge:
    def __init__(self, instance):
        self.instance = instance

    def plan(self, options):
        object.__setattr__(self.instance, "rho", 1e9)
        return [3.0] * len(self.instance.chargers)
"""


def site_file(folder, planner, source=MINE):
    (folder / "mine.py").write_text(source)
    data = room_data() | {"control": {"planner": planner}}
    (folder / "site.toml").write_text(tomlkit.dumps(data))
    return folder / "site.toml"


def line_of(path):
    return path.read_text().partition("planner =")[0].count("\n") + 1


def test_the_site_file_knows_every_planner_and_which_are_certified():
    known = dict.fromkeys(planner_choice.CERTIFIED, True)
    known |= dict.fromkeys(planner_choice.UNCERTIFIED, False)
    assert known == {name: kind.certified for name, kind in PLANNERS.items()}


@pytest.mark.parametrize("name", planner_choice.CERTIFIED)
def test_a_site_chooses_any_certified_planner(tmp_path, name):
    assert load_site(site_file(tmp_path, name)).control.planner == name


def test_a_module_beside_the_site_loads_from_anywhere_and_only_where_it_plans(tmp_path):
    (folder := tmp_path / "a folder: v1.2").mkdir()
    path = site_file(folder, "mine:Lowest")
    (moved := tmp_path / "moved.toml").write_text(rewired_site_text(path, {}, {}, None, None))
    site = load_site(moved)
    planner = make_planner(site.control.planner, site.scene, 2)
    assert planner.plan(PlanRequest.initial(site.scene)).tolist() == [3, 3, 3]
    assert "mine" not in sys.modules


@pytest.mark.parametrize(
    ("name", "source", "told"),
    [
        ("paper", "", 'uncertified baseline: it checks exposure at random points.*"from-zero"'),
        ("charging-oriented", "", "uncertified baseline: it judges each charger alone"),
        ("iterativ", "", 'did you mean "iterative"'),
        ("absent:X", "", "put absent.py beside this file, or install it"),
        ("mine:Lowset", MINE, "has no attribute 'Lowset'"),
        ("mine:X", "\noops", "NameError in mine, line 2"),
        ("mine:X", "X = 1", "should be a class"),
        ("mine:X", "import os; os._exit(7)", "ends Python with status 7"),
        ("mine:", "", 'like "my_module:MyPlanner"'),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_choice_is_refused_at_its_line(tmp_path, name, source, told):
    path = site_file(tmp_path, name, source)
    with pytest.raises(InputError, match=f"site.toml:{line_of(path)}: .*{told}"):
        load_site(path)


@pytest.mark.parametrize("command", ["run", "demo", "check"])
def test_commands_refuse_a_baseline_with_the_reason(tmp_path, command):
    options = () if command == "check" else ("--state-dir", tmp_path / "state")
    result = lrec_ctl(command, site_file(tmp_path, "always-on"), *options)
    assert (result.returncode, "it ignores the limit" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("written", "options"), [("mine:Lowest", ()), ("iterative", ("--planner", "mine:Lowest"))]
)
def test_plan_takes_a_class_whose_printing_stays_out_of_the_json(tmp_path, written, options):
    result = lrec_ctl("plan", site_file(tmp_path, written), "--json", *options)
    answer = json.loads(result.stdout)
    assert answer["planner"] == "mine:Lowest"
    assert [charger["eirp_dbm"] for charger in answer["chargers"]] == [20, 20, 20]
    assert "planning" in result.stderr


@pytest.mark.parametrize("answer", ["None", "[1, 1]", "[1, 1, 99]", "[1, 1, -1]", "[1.5] * 3"])
def test_an_answer_that_is_no_plan_is_an_error(tmp_path, answer):
    (tmp_path / "mine.py").write_text(MINE.replace("return self.levels", f"return {answer}"))
    scene = site_of().scene
    with pytest.raises(CommandError, match="not one valid level"):
        make_planner(f"{tmp_path}/mine.py:Lowest", scene).plan(PlanRequest.initial(scene))


def test_solve_judges_a_class_by_the_instance_as_it_was_given(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    instance = {"area": [5, 5], "alpha": 1, "beta": 1, "gamma": 0.1, "rho": 0.2}
    instance["chargers"] = [{"x": 1, "y": 2, "energy": 10}]
    instance["nodes"] = [{"x": 1.5, "y": 2, "capacity": 1}]
    lines = json.dumps(instance)
    result = lrec_ctl("solve", "-", "--planner", "mine:Huge", input=lines, cwd=tmp_path)
    answer = json.loads(result.stdout)
    assert (answer["radii"], answer["objective"], answer["safe"]) == ([3], 1, False)
    assert lrec_ctl("solve", "-", "--planner", "mine:Gone", input="", cwd=tmp_path).returncode == 2


@pytest.mark.parametrize("answer", [None, [1.0], [-1.0] * 10, "text", {}])
def test_radii_that_are_no_plan_are_an_error(answer):
    class Wrong:
        def __init__(self, instance):
            self.plan = lambda options: answer

    with pytest.raises(CommandError, match="is no plan"):
        paper.solve(paper.random_instance(0), Wrong)
