import subprocess
import sys
import tomllib

import numpy as np
import pytest
from PIL import Image

from lrec_ctl import InputError, PlanRequest, load_site, make_planner, node_budgets, place_chargers
from lrec_ctl.errors import CommandError
from lrec_ctl.physics.field import Field
from lrec_ctl.planning.advice import site_warnings
from lrec_ctl.planning.placement import judging, search, trials
from lrec_ctl.site.extend import moved_text, with_entries

TX = {"profile": "powercast-tx91501", "control": "tasmota-plug"}
SITE = """# My floor
version = 1
[site]
area = [[0, 0], [24, 0], [24, 6], [0, 6]]  # measured by tape
[exposure]
limit = "{limit}"
[building]
ceiling_m = 3
[[node_table]]
file = 'nodes.csv'  # from the survey
profile = "{node}"
capacity_j = 0.5
drain_w = 1e-4
"""
LARGE_FLOOR = "[205, 0], [205, 64], [0, 64]"
TWO_GROUPS = "id,x,y,z\nc1,2,3,1\nb,3,3.5,1\nc,20,3,1\nd,21,2,1\n"


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    for name, value in {"ROUNDS": 3, "FEWEST_TRIALS": 60, "PILOT_TRIALS": 30}.items():
        monkeypatch.setattr(search, name, value)
    monkeypatch.setattr(search, "FEWEST_STEPS", 25)


@pytest.fixture
def site(tmp_path):
    def write(more="", limit="2 W/m2", nodes=TWO_GROUPS, node="powercast-p2110b"):
        (tmp_path / "nodes.csv").write_text(nodes)
        (tmp_path / "site.toml").write_text(SITE.format(limit=limit, node=node) + more)
        return tmp_path / "site.toml"

    return write


def densely_sampled_exposure(placement):
    field = Field(placement.site.scene)
    points = np.mgrid[0:24:0.08, 0:6:0.08, 2:3].reshape(3, -1).T
    return field.exposure(points, field.powers_w(placement.report.levels)).max()


def test_two_far_groups_get_two_chargers_that_plan_then_runs_and_probes_watch(site, tmp_path):
    (tmp_path / "out").mkdir()
    out = tmp_path / "out/placed.toml"
    placement = place_chargers(site(limit="0.7 W/m2"), **TX, margin_db=1, out=out)
    out.write_text(placement.text)
    scene = load_site(out).scene
    assert [charger.id for charger in scene.chargers] == ["c2", "c3"]
    assert all(text in placement.text for text in ("# My floor", "by tape", "# from the survey"))
    levels = make_planner("iterative", scene).plan(PlanRequest.initial(scene))
    assert all(node.input_dbm >= node.needed_dbm + 1 for node in node_budgets(scene, levels))
    assert densely_sampled_exposure(placement) <= scene.budget
    assert scene.probes and not site_warnings(scene)


def test_the_certificate_has_the_last_word_over_an_estimate_that_is_far_too_bold(site, monkeypatch):
    monkeypatch.setattr(judging, "TARGET_SHARE", 5)
    placement = place_chargers(site(limit="0.3 W/m2", node="reference-node"), "reference-charger")
    assert placement.chargers and all("max_eirp_dbm" in entry for entry in placement.chargers)
    assert densely_sampled_exposure(placement) <= placement.site.scene.budget


def test_a_large_floor_too_tight_for_all_its_nodes_still_feeds_most_of_them(site, monkeypatch):
    """In one round. A group at the limit must not keep chargers from those 25 m away."""
    monkeypatch.setattr(search, "MOST_ROUNDS", 1)
    monkeypatch.setattr(search, "ROUNDS", 1)
    corners = [(0, 0), (6, 0), (0, 6), (6, 6)]
    rows = [f"{g}-{x}{y},{10 + 25 * g + x},{30 + y},1" for g in range(8) for x, y in corners]
    path = site(limit="0.5 W/m2", nodes="\n".join(["id,x,y,z", *rows]))
    path.write_text(path.read_text().replace("[24, 0], [24, 6], [0, 6]", LARGE_FLOOR))
    placement = place_chargers(path, **TX, margin_db=0, probe_profile=None)
    fed = {node.id for node in placement.site.scene.nodes} - {s.id for s in placement.shortfalls}
    assert 20 <= len(fed) < len(rows) and len({name[0] for name in fed}) == 8
    assert {node.cause for node in placement.shortfalls} == {"limit"}


def test_reusing_reflections_between_rounds_changes_no_placement(site, monkeypatch):
    path = site(limit="0.5 W/m2")
    reused = place_chargers(path, **TX, margin_db=0, probe_profile=None)
    monkeypatch.setattr(trials, "_reflections", lambda scene, earlier: None)
    assert place_chargers(path, **TX, margin_db=0, probe_profile=None).text == reused.text


def test_a_seed_gives_one_result_and_a_count_feeds_the_larger_group(site):
    path = site(nodes=TWO_GROUPS + "e,20,2,1\n")
    first, second = (place_chargers(path, **TX, count=1, margin_db=0, seed=4) for _ in range(2))
    assert first.text == second.text and len(first.chargers) == 1
    assert {(node.id, node.cause) for node in first.shortfalls} == {("c1", "count"), ("b", "count")}


def test_a_charger_of_the_site_stays_and_new_ones_keep_to_the_mounts(site):
    own = '[[charger]]\nid = "mine"\nprofile = "powercast-tx91501"\ncontrol = "tasmota-plug"\n'
    own += "position = [2.5, 3.2, 2.7]\n"
    mounts = "[[mount]]\nwall = [[22, 0], [24, 0]]\nz_m = 2.5\n[[mount]]\nspot = [0.2, 0.2, 2.8]\n"
    placement = place_chargers(
        site(own + mounts, nodes=TWO_GROUPS + "e,12,5.9,0\n"), **TX, margin_db=0
    )
    assert own in placement.text and placement.report.levels[0] == 1
    assert placement.chargers
    for x, y, z in (entry["position"] for entry in placement.chargers):
        assert 22 <= x <= 24 and y <= 0.16 and z == 2.5, (placement.chargers, placement.shortfalls)
    assert [(node.id, node.cause) for node in placement.shortfalls] == [("e", "reach")]


def test_where_the_limit_allows_no_charger_it_says_so(site):
    with pytest.raises(CommandError, match="held back by the limit"):
        place_chargers(site(limit="0.01 W/m2"), **TX)


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ("", {"height_m": 3.2}, "above the ceiling at 3 m"),
        ("", {"height_m": float("nan")}, "--height-m"),
        ("", {"count": 0}, "--count"),
        ("", {"margin_db": -1}, "--margin-db"),
        ("", {"control": None}, "--control"),
        ("", {"profile": "powercast-tx9150"}, "did you mean"),
        ("", {"keys": {"keepout_m": 1}}, "keep_out_m"),
        ("[[mount]]\nspot = [30, 1, 2]", {}, "site.toml:14: mount 1: it is not over the floor"),
        ('[floor_plan]\nfile = "nodes.csv"\nwidth_m = 24', {}, "no PNG or JPEG"),
        ('[floor_plan]\nfile = "cut.png"\nwidth_m = 24', {}, "cannot be read"),
        ('[floor_plan]\nfile = "cut.png"', {}, "give its scale"),
        ('[floor_plan]\nfile = "huge.png"\nwidth_m = 24', {}, "40 million pixels"),
    ],
)
def test_bad_input_is_refused_before_the_search(site, tmp_path, more, options, cause):
    Image.effect_noise((60, 60), 50).save(cut := tmp_path / "cut.png")
    cut.write_bytes(cut.read_bytes()[:900])
    if "huge" in more:
        Image.new("1", (7000, 6000)).save(tmp_path / "huge.png")
    with pytest.raises(InputError) as refusal:
        place_chargers(site(more), **(TX | options), progress=lambda *_: pytest.fail("it searched"))
    assert cause in str(refusal.value)


def test_the_command_exits_2_with_no_nodes_and_writes_nothing(site, tmp_path):
    site().write_text(SITE.format(limit="2 W/m2", node="").partition("[[node_table]]")[0])
    before = set(tmp_path.iterdir())
    command = [sys.executable, "-m", "lrec_ctl", "place", "site.toml", "--out", "placed.toml"]
    command += ["--profile", "reference-charger", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "") and "no nodes" in done.stderr
    assert set(tmp_path.iterdir()) == before


def test_only_relative_paths_move_and_a_list_in_brackets_is_extended(tmp_path):
    text = """charger = [{id = "a", profile = "mine.toml", pattern = "/abs.msi"}]  # note
[[node]]
profile = "reference-node"
options = { file = "x" }
"""
    moved = with_entries(moved_text(text, tmp_path, tmp_path / "b"), "charger", [{"id": "b"}], [])
    assert "# note" in moved
    assert tomllib.loads(moved) == {
        "charger": [{"id": "a", "profile": "../mine.toml", "pattern": "/abs.msi"}, {"id": "b"}],
        "node": [{"profile": "reference-node", "options": {"file": "x"}}],
    }
