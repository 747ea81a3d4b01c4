import io
import json
import subprocess
import sys

import pytest
from pytest import approx

from lrec_ctl.paper import Options
from lrec_ctl.paper.reproduce.batch import solve_lines
from lrec_profiles.errors import InputError

COMMAND = [sys.executable, "-m", "lrec_ctl", "solve"]
GOOD = {
    "area": [5, 5],
    "alpha": 1,
    "beta": 1,
    "gamma": 0.1,
    "rho": 0.2,
    "chargers": [{"x": 1, "y": 2, "energy": 10}],
    "nodes": [{"x": 1.5, "y": 2, "capacity": 1}],
    "radii": [0.5],
}


def line(**changes):
    return json.dumps({k: v for k, v in (GOOD | changes).items() if v is not None}) + "\n"


@pytest.fixture
def answers(tmp_path):
    def run(text, planner="given", details=False, encoding="utf-8"):
        (tmp_path / "in.jsonl").write_bytes(text.encode(encoding))
        out = io.StringIO()
        solve_lines(str(tmp_path / "in.jsonl"), planner, Options(), details, out)
        return [json.loads(row, parse_constant=pytest.fail) for row in out.getvalue().splitlines()]

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_are_read_however_they_were_saved(answers, encoding):
    first, second = answers(f"{line()}\n{line(name='é')}".replace("\n", "\r\n"), encoding=encoding)
    assert first["radii"] == second["radii"] == [0.5]
    assert [first[key] for key in ("objective", "max_radiation", "finish_time")] == approx(
        [1, 0.025, 9]
    )
    assert (first["radiation_check"], first["safe"]) == ("certified", True)


def test_phased_answers_with_phases_in_place_of_radii(answers):
    (answer,) = answers(line(), "phased")
    assert "radii" not in answer
    assert answer["phases"] == [{"start": 0, "radii": [approx(2**0.5)]}]


def test_details_hold_the_curve_and_the_bounds(answers):
    (answer,) = answers(line(), details=True)
    assert answer["curve"] == [[0, 0], approx([9, 1])]
    assert answer["node_energy"] == [1]
    assert (answer["time_bound"], answer["upper_bound"]) == approx((90, 1))
    assert answer["sampled_radiation"] < answer["found_radiation"] <= answer["max_radiation"]


def test_beta_0_gives_valid_json_and_says_why_nothing_is_safe(answers):
    (given,), (planned,) = answers(line(beta=0)), answers(line(beta=0), "iterative")
    assert (given["max_radiation"], given["safe"]) == (None, False)
    assert (planned["radii"], planned["safe"]) == ([0], True)
    assert "beta 0" in planned["note"]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (line(alpha=0), "alpha: must be above 0"),
        (line(rho=None), "rho: missing"),
        (line(beta=True), "beta: must be a number"),
        (line(gamma=float("nan")), "gamma: must be a finite number"),
        (line(area=[5]), "area: must be [width, height]"),
        (line(area=[5, -1]), "area[1]: must be 0 or more"),
        (line(chargers=[{"x": "1", "y": 2, "energy": 1}]), "chargers[0].x: must be a number"),
        (line(chargers=[{"x": 1, "y": 1e300, "energy": 1}]), "chargers[0].y: must be a finite"),
        (line(nodes=[{"x": 1, "y": 2, "capacity": -1}]), "nodes[0].capacity: must be 0 or more"),
        (line(beta=0, nodes=[{"x": 1, "y": 2, "capacity": 1}]), "beta: 0 makes the rate infinite"),
        (line(radii=None), "radii: missing"),
        (line(radii=[1, 2]), "radii: must be one for each charger"),
        (line(radii=[-1]), "radii[0]: must be 0 or more"),
        ("[1, 2]", "the instance: must be a JSON object"),
        ("{", "not JSON"),
    ],
)
def test_a_bad_instance_is_named_by_line_and_field(answers, bad, message):
    with pytest.raises(InputError) as caught:
        answers(f"{line()}\n{bad}")
    assert f"in.jsonl:3: {message}" in str(caught.value)


def test_a_misspelt_planner_gets_a_suggestion(answers):
    with pytest.raises(InputError, match='did you mean "phased"'):
        answers("", "phsed")


def test_each_answer_comes_before_the_next_line_is_sent_and_a_bad_line_exits_2():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], text=True, **pipes) as process:
        process.stdin.write(line())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["objective"] == 1
        out, err = process.communicate(line(alpha=-1) + line(), timeout=60)
    assert (process.returncode, out) == (2, "")
    assert err == "<stdin>:2: alpha: must be above 0, not -1\n"


def test_a_formula_is_loaded_by_name_and_cannot_spoil_the_output(tmp_path):
    (tmp_path / "mine.py").write_text("print('hi')\ndef flat(d, r):\n    return (d <= r) @ r\n")
    done = subprocess.run(
        [*COMMAND, "-", "--planner", "given", "--radiation", "mine:flat"],
        input=line().encode("utf-16"),
        capture_output=True,
        cwd=tmp_path,
        check=True,
    )
    answer = json.loads(done.stdout)
    assert (answer["max_radiation"], answer["radiation_check"]) == (0.5, "sampled")
