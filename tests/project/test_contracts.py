"""The lint fails on each kind of wrong import. `make lint` shows that it passes without them."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# A new file, what it holds, and what the lint must then say.
WRONG = [
    ("lrec_ctl/safety/a.py", "import random", "lrec_ctl.safety.a -> random"),
    ("lrec_ctl/safety/b.py", "import numpy as np\nnp.random.rand()", "safety.b uses random"),
    ("lrec_ctl/safety/c.py", "from numpy.random import default_rng", "safety.c uses random"),
    ("lrec_ctl/safety/d.py", "import time", "lrec_ctl.safety.d -> time"),
    ("lrec_ctl/safety/e.py", "open('file')", "lrec_ctl.safety.e uses open"),
    (
        "lrec_ctl/safety/f.py",
        "import lrec_ctl.planning.planners",
        "f -> lrec_ctl.planning.planners",
    ),
    ("lrec_ctl/safety/g.py", "import lrec_ctl.site.load", "g -> lrec_ctl.site.load"),
    ("lrec_ctl/safety/h.py", "import lrec_profiles.files", "h -> lrec_profiles.files"),
    ("lrec_ctl/safety/i.py", "import lrec_drivers.links.pool", "i -> lrec_drivers.links.pool"),
    ("lrec_ctl/physics/j.py", "import secrets", "lrec_ctl.physics.j -> secrets"),
    ("lrec_ctl/paper/k.py", "import lrec_ctl.gateway.startup", "k -> lrec_ctl.gateway.startup"),
    ("lrec_sim/twins/m.py", "import lrec_drivers.driver", "m -> lrec_drivers.driver"),
    ("lrec_ctl/unplaced/__init__.py", "", "- lrec_ctl.unplaced"),
    ("lrec_drivers/unplaced/__init__.py", "", "- lrec_drivers.unplaced"),
    ("lrec_profiles/unplaced/__init__.py", "", "- lrec_profiles.unplaced"),
    ("lrec_sim/unplaced/__init__.py", "", "- lrec_sim.unplaced"),
]


@pytest.fixture(scope="module")
def lint(tmp_path_factory):
    copy = tmp_path_factory.mktemp("tree")
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for package in settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, copy / Path(package).name, ignore=ignore)
    for name, text, _ in WRONG:
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).write_text(text)
    with (copy / "lrec_ctl/physics/scene.py").open("a") as reached_by_the_kernel:
        reached_by_the_kernel.write("\nimport lrec_ctl.physics.j\n")
    shutil.copy(ROOT / "pyproject.toml", copy)
    program = Path(sys.executable).with_name("lint-imports")
    return subprocess.run(
        [program, "--no-cache"],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (copy, ROOT))), "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("told", [told for _, _, told in WRONG])
def test_the_lint_fails_and_names_it(lint, told):
    assert lint.returncode == 1
    assert told in lint.stdout
