import csv

import pytest
from matplotlib.image import imread
from pytest import approx

from lrec_ctl.paper import random_instance, solve
from lrec_ctl.paper.reproduce.report import write_report
from lrec_profiles.errors import InputError


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_two_processes_write_the_table_and_the_four_figures(tmp_path):
    table = write_report(tmp_path / "new", range(5, 7), jobs=2)
    out = tmp_path / "new"
    low, high = sorted(solve(random_instance(seed), "paper").objective for seed in (5, 6))
    summary = {row["method"]: row for row in rows(out / "table.csv")}
    assert float(summary["paper"]["objective_mean"]) == approx((low + high) / 2)
    assert float(summary["paper"]["objective_q1"]) == approx(0.75 * low + 0.25 * high)
    assert (summary["charging-oriented"]["over_rho"], summary["phased"]["over_rho"]) == ("2", "0")
    assert len(rows(out / "runs.csv")) == 12
    assert f"{(low + high) / 2:.2f}" in table == (out / "table.md").read_text()
    for name in ("snapshot", "energy-over-time", "maximum-radiation", "energy-balance"):
        assert imread(out / f"{name}.png").std() > 0.01


def test_an_unusable_folder_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="give --out a folder"):
        write_report(tmp_path / "file", range(10**6), jobs=1)
