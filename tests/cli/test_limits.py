"""Input past a stated size is refused before it is worked on, so even with little memory."""

import json
import subprocess
import sys

import pytest
import tomlkit
from typer.testing import CliRunner

from lrec_ctl import memory
from lrec_ctl.cli.app import build_app
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from tests.rooms import room_data

# One process runs them all, as starting it costs more than they do.
UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from lrec_ctl.cli.app import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    print("$", line, file=sys.stderr)
    try:
        main()
    except SystemExit as end:
        print("exit", end.code, file=sys.stderr)
"""
REFUSALS = {
    "solve pairs.jsonl": "pairs.jsonl:1: too large: 5,000 chargers times",
    "solve small.jsonl -K 1000000": "1,000,000 sample points",
    "solve items.jsonl": "nodes: more than the limit of 250,000",
    "solve endless": "endless:1: this line is longer than the limit",
    "solve -": "<stdin>:1: this line is longer than the limit",
    "check endless": "larger than the limit",
    "profiles ./endless": "larger than the limit",
    "calibrate --csv endless": "larger than the limit",
    "demo room.toml --scenario endless": "larger than the limit",
    "replay endless": "this is no recording",
    "experiment samples.toml --out out": "over 2,500,000 samples",
    "experiment devices.toml --out out": "over the limit of 2,500,000",
}


def instance(chargers, nodes, node=None):
    return json.dumps(
        {"area": [5, 5], "alpha": 1, "beta": 0, "gamma": 0.1, "rho": 0.2}
        | {"chargers": [{"x": 1, "y": 2, "energy": 10}] * chargers}
        | {"nodes": [node or {"x": 2, "y": 2, "capacity": 1}] * nodes}
    )


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("limits"), room_data()
    random = "version = 1\nseeds = 1000\n{}\n[random]\nwidth_m = 9\ndepth_m = 9\nchargers = 2\n"
    for name, text in {
        "pairs.jsonl": instance(5000, 30_000),
        "small.jsonl": instance(100, 1),
        "items.jsonl": instance(1, 4_000_000, node=1),
        "room.toml": tomlkit.dumps(data),
        "samples.toml": random.format("duration_s = 90000\nsample_s = 1") + "nodes = 1",
        "devices.toml": random.format("duration_s = 1") + "nodes = 100000",
    }.items():
        (folder / name).write_text(text)
    with (folder / "endless").open("w+b") as endless:
        endless.truncate(8 * 2**30)  # A hole, which takes no disk space.
        command = [sys.executable, "-c", UNDER_A_CAP, *REFUSALS]
        done = subprocess.run(command, cwd=folder, stdin=endless, capture_output=True, text=True)
    (folder / "endless").unlink()
    return dict(part.split("\n", 1) for part in f"\n{done.stderr}".split("\n$ ")[1:])


@pytest.mark.parametrize("line", REFUSALS)
def test_too_large_an_input_is_refused_with_its_limit(said, line):
    assert REFUSALS[line] in said[line] and said[line].rstrip().endswith("exit 2"), said[line]


def test_a_site_opens_whatever_its_chargers_times_its_nodes(tmp_path):
    data = room_data()
    charger = '[[charger]]\nid = "c{}"\nprofile = "reference-charger"\nposition = [1, 1, 3]\n'
    (tmp_path / "nodes.csv").write_text(
        "id,x,y,z\n" + "".join(f"n{i},1,1,1\n" for i in range(20_000))
    )
    (path := tmp_path / "big.toml").write_text(
        tomlkit.dumps({key: data[key] for key in ("version", "site", "exposure")})
        + '[[node_table]]\nfile = "nodes.csv"\nprofile = "reference-node"\ncapacity_j = 1\n'
        + "".join(map(charger.format, range(1600)))
    )
    scene = load_site(path).scene
    assert len(scene.chargers) * len(scene.nodes) == 32_000_000


@pytest.fixture
def on_a_tiny_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(memory, "memory_limit_bytes", lambda: 100)
    (tmp_path / "room.toml").write_text(tomlkit.dumps(room_data()))
    return lambda line: CliRunner().invoke(build_app(), line.split(), catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "work"),
    [
        ("plan room.toml", "planning for"),
        ("check room.toml --for-run", "planning for"),
        # With that folder no daemon could start, even if the refusal were lost.
        ("run room.toml --dry-run --state-dir room.toml/none", "planning for"),
        ("sim room.toml --duration 0", "simulating"),
        ("calibrate room.toml", "calibrating"),
    ],
)
def test_work_that_cannot_fit_in_memory_is_refused_before_it_begins(on_a_tiny_machine, line, work):
    with pytest.raises(InputError, match=f"{work} 3 chargers and . nodes takes at least"):
        on_a_tiny_machine(line)


@pytest.mark.parametrize("line", ["check room.toml", "plan room.toml --planner equal-power"])
def test_other_work_on_that_site_goes_ahead(on_a_tiny_machine, line):
    assert on_a_tiny_machine(line).exit_code == 0


@pytest.mark.parametrize(
    ("cap", "container", "limit"), [(-1, "max", 9216), (-1, "2048", 3072), (500, "max", 500)]
)
def test_the_limit_is_the_least_of_machine_container_and_cap(
    tmp_path, mocker, cap, container, limit
):
    (info := tmp_path / "info").write_text("MemTotal:   8 kB\nMemFree:  2 kB\nSwapTotal:  1 kB\n")
    (most := tmp_path / "most").write_text(f"{container}\n")
    mocker.patch.multiple(memory, _MEMORY_INFO=info, _CONTAINER_LIMIT=most)
    mocker.patch("resource.getrlimit", return_value=(cap, cap))
    assert memory.memory_limit_bytes() == limit
