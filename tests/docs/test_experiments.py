"""The page's command and then its Python, in one folder, so that no run is made twice."""

import shutil
from contextlib import ExitStack

from tests.docs.test_manual import ROOT, Shell, blocks, run_python
from tests.experiments.files import rows

PAGE = ROOT / "docs/experiments.md"


def test_ours_leads_the_safe_planners_on_every_floor_and_python_adds_another(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    compare = tmp_path / "examples/compare.toml"
    compare.write_text(compare.read_text().replace("seeds = 5", "seeds = 2"))
    with ExitStack() as stack:
        for line in "".join(blocks(PAGE, "sh")).splitlines():
            Shell(tmp_path, stack).run(line)
    found = rows(tmp_path / "results/summary.csv")
    for seed in "01":
        safe = [row for row in found if row["seed"] == seed and float(row["peak_exposure"]) < 1]
        assert [row["planner"] for row in safe] == ["iterative", "from-zero", "equal-power"]
        assert max(safe, key=lambda row: float(row["useful_energy_j"])) is safe[0]

    run_python(PAGE, tmp_path)
    planners = [row["planner"] for row in rows(tmp_path / "results/summary.csv")]
    assert len(planners) == len(found) + 2 and planners.count("greedy") == 2
