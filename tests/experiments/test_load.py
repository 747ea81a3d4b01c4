from pathlib import Path

import pytest

from lrec_ctl.experiments.load import load_experiment
from lrec_profiles.errors import InputError
from tests.experiments.files import ON_SITE, RANDOM, event, write
from tests.rooms import room_data

HEAD = "version = 1\nduration_s = 10\n"


def problems(path, **options):
    with pytest.raises(InputError) as caught:
        load_experiment(path, **options)
    return [(Path(p.file).name, p.line, p.message) for p in caught.value.problems]


def test_a_sweep_gives_every_combination_for_every_planner_and_seed(tmp_path):
    text = ON_SITE + (
        'planners = ["iterative", "always-on"]\nseeds = [4, 9]\n[node]\ndrain_w = 0.5\n'
        '[sweep]\ncontrol.objective = ["energy", "lifetime"]\n"room.noise" = [0, 0.1]\n'
    )
    runs = load_experiment(write(tmp_path, text)).runs
    found = {(r.planner.name, r.seed, r.site.control.objective, r.room.noise) for r in runs}
    assert len(runs) == len(found) == 16
    assert ("always-on", 9, "lifetime", 0.1) in found
    assert {node.drain_w for run in runs for node in run.site.scene.nodes} == {0.5}


def test_a_random_floor_follows_the_seed_and_keeps_its_nodes_as_chargers_are_added(tmp_path):
    text = HEAD + "seeds = 2\n" + RANDOM + "[sweep]\nrandom.chargers = [2, 4]\n"
    few, other_seed, many, _ = (r.site.scene for r in load_experiment(write(tmp_path, text)).runs)
    assert few.nodes == many.nodes != other_seed.nodes
    assert few.chargers == many.chargers[:2]
    assert all(0 <= n.position[0] <= 6 and 0 <= n.position[1] <= 5 for n in few.nodes)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("version = 2\n", 1, "newer than 1"),
        (HEAD, 1, 'either site = "FILE" or a [random]'),
        (HEAD + 'site = "rom.toml"\n', 3, 'did you mean "room.toml"'),
        (HEAD + "[site]\nname = 'x'\n", 3, "looks like a site file"),
        (ON_SITE + "sedes = 3\n", 4, 'did you mean "seeds"'),
        (ON_SITE + "seeds = [1, 1]\n", 4, "given twice"),
        (ON_SITE + "seeds = true\n", 4, "not true"),
        (ON_SITE + 'planners = ["iterativ"]\n', 4, 'did you mean "iterative"'),
        (ON_SITE + 'planners = ["absent:X"]\n', 4, "put absent.py beside this file"),
        (ON_SITE + "[control]\ncycle_s = 1\nhorizon = 5\n", 6, 'did you mean "horizon_s"'),
        (ON_SITE + "[node]\ndrain_w = 0\ninitial_j = 99\n", 6, "at most capacity_j"),
        (ON_SITE + "[node]\nposition = [1, 1, 1]\n", 5, "cannot be one for all"),
        (ON_SITE + "[charger]\nprofile = 'nope'\n", 5, '"nope"'),
        (ON_SITE + "[room]\nnoise = -1\n", 5, "noise should be from 0"),
        (ON_SITE + "[sweep]\nexposure.margin_db = [1, -3]\n", 5, '"margin_db" should be'),
        (ON_SITE + "[sweep]\nduration_s = [1, 'x']\n", 5, "should be a number"),
        (HEAD + RANDOM + "[sweep]\nrandom.nodes = [0]\n", 9, '"nodes" should be'),
        (ON_SITE + "[sweep]\ncontrl.cycle_s = [1]\n", 5, 'did you mean "control"'),
        (ON_SITE + "[sweep]\nnode.drain_w = 1\n", 5, "give a list"),
        (ON_SITE + "seeds = 20000\n[sweep]\nroom.noise = [0, 1]\n", 5, "40,000 runs"),
        (ON_SITE + event("probe-silnt", 1), 5, 'did you mean "probe-silent"'),
        (ON_SITE + event("probe-silent", 10), 6, "the run is over"),
        (ON_SITE + event("probe-silent", 1, device="c1"), 7, "not for this charger"),
        (ON_SITE + event("node-drain", 1), 4, '"drain_w" is missing'),
        (ON_SITE + event("resume", 1, duration_s=1), 7, "happens once"),
        (ON_SITE + event("zone-limit", 1, zone="desk", w_m2=1), 7, 'did you mean "desks"'),
    ],
)
def test_a_mistake_is_told_once_with_its_line_and_mend(tmp_path, text, line, words):
    ((file, found_line, message),) = problems(write(tmp_path, text))
    assert (file, found_line) == ("trial.toml", line)
    assert words in message


def test_mistakes_in_several_parts_and_in_the_site_are_told_together(tmp_path):
    site = room_data()
    site["exposure"]["limit"] = "much"
    path = write(tmp_path, ON_SITE + 'planners = ["x"]\n[room]\nnois = 1\n', site)
    assert [file for file, _, _ in problems(path)] == ["trial.toml", "trial.toml", "room.toml"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ON_SITE + 'planners = ["always-on"]\n', "not certified"),
        (ON_SITE + 'planners = ["paper"]\n', "not certified"),
        (HEAD + RANDOM, "need a site file"),
        (ON_SITE + event("probe-silent", 1), "only the simulator"),
        (ON_SITE + event("resume", 1), "only an operator"),
        (ON_SITE + event("zone-limit", 1, zone="desks", w_m2=0.31), "only be stricter"),
        (ON_SITE + "[sweep]\nexposure.limit = ['0.2 W/m2', '0.5 W/m2']\n", "only be stricter"),
        (ON_SITE + "[exposure]\nmargin_db = 0.5\n", "only be stricter"),
        (ON_SITE + "[exposure]\nreflection = 1\n", "only be stricter"),
        (ON_SITE + "[charger]\nkeep_out_m = 2\n", "as their site file says"),
        (ON_SITE + "[sweep]\nroom.noise = [0, 1]\n", "only a simulated room"),
    ],
)
def test_real_devices_refuse_what_a_simulation_may_do(tmp_path, text, words):
    path = write(tmp_path, text)
    assert load_experiment(path).runs
    ((_, _, message),) = problems(path, is_real=True)
    assert words in message


def test_every_example_loads():
    folder = Path(__file__).parents[2] / "examples"
    for name in ("compare", "day", "own_planner"):
        assert load_experiment(folder / f"{name}.toml").runs


def test_real_devices_indoors_are_never_planned_as_on_open_ground(tmp_path):
    path = write(tmp_path, ON_SITE + "[exposure]\nreflection = 10\n")
    site = tmp_path / "room.toml"
    site.write_text(site.read_text().replace("reflection = 2.56", ""))
    ((_, _, message),) = problems(path, is_real=True)
    assert "only be stricter" in message
