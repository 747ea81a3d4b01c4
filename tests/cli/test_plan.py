import json
import subprocess
import sys

import pytest

from lrec_ctl.cli.commands.plan import PLANNER_HELP
from lrec_ctl.planning.planners import PLANNERS

SITE = """version = 1
[site]
name = 'Lab $\\nosuch{ <b>$'
area = [[0, 0], [8, 0], [8, 6], [0, 6]]
[exposure]
limit = "{limit}"
reflection = 2.56
[[charger]]
id = "c1"
profile = "reference-charger"
position = [2, 3, 2.6]
[[node]]
id = "n1"
profile = "reference-node"
position = [2.5, 3, 0.8]
capacity_j = 5
"""


@pytest.fixture
def plan(tmp_path):
    def run(*arguments, limit="0.4 W/m2"):
        (tmp_path / "site.toml").write_text(SITE.replace("{limit}", limit))
        command = [sys.executable, "-m", "lrec_ctl", "plan", "site.toml", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


def test_json_holds_the_plan_and_its_certificate_beside_a_plot(plan, tmp_path):
    answer = json.loads(plan("--json", "--plot", "floor.png").stdout)
    assert answer["safe"]
    assert [(c["id"], c["eirp_dbm"]) for c in answer["chargers"]] == [("c1", 27.0)]
    assert answer["chargers"][0]["radius_m"] == pytest.approx(11.65, abs=0.01)
    assert answer["exposure"]["found"] <= answer["exposure"]["bound"] <= 10**-0.1
    assert answer["exposure"]["at"] == pytest.approx([2, 3, 2])
    assert (tmp_path / "floor.png").read_bytes().startswith(b"\x89PNG")


def test_an_unsafe_plan_says_so_in_text_and_json(plan):
    assert "UNSAFE" in plan("--planner", "always-on").stdout
    assert json.loads(plan("--planner", "always-on", "--json").stdout)["safe"] is False


def test_a_site_where_no_charger_can_be_on_says_why(plan):
    result = plan("--json", "--plot", "floor.svg", limit="0.001 W/m2")
    assert result.returncode == 0
    assert json.loads(result.stdout)["chargers"][0]["eirp_dbm"] is None
    assert "no charger can be on" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        (("--planner", "best"), "use iterative"),
        (("--plot", "floor.txt"), ".png"),
        (("--plot", "absent/floor.png"), "make it first"),
    ],
)
def test_a_bad_option_exits_2_with_its_mend(plan, arguments, mend):
    result = plan(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert mend in result.stderr


def test_the_help_names_every_planner():
    assert all(name in PLANNER_HELP for name in PLANNERS)
