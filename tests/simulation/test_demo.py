import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from rich.console import Console

from lrec_ctl.cli.commands.demo import in_words
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.demo import BUILT_IN_SITE
from lrec_ctl.simulation.demo_view import render
from lrec_ctl.site.load import load_site
from tests.live import lrec_ctl
from tests.rooms import charging, room_data

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("peak", "of_site", "ending"),
    [
        (0.5, 0.3, "at 50% of the limit."),
        (1.2, 1.2, "It was over for 0.20 s."),
        (3.5, 0.35, "0.20 s. That limit was a zone's; of the site's it reached 35%."),
    ],
)
def test_the_summary_says_which_limit_was_passed_and_for_how_long(peak, of_site, ending):
    summary = {"delivered_j": 1, "nodes": 2, "duration_s": 9, "over_limit_s": 0.2}
    words = in_words(summary | {"peak_exposure": peak, "site_peak_exposure": of_site})
    assert words.endswith(ending)


def assert_charged_safely(result):
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    assert summary["delivered_j"] > 0, result.stderr
    assert summary["simulated"] and summary["state"] != "tripped"
    assert 0 < summary["peak_exposure"] <= 1


@pytest.mark.parametrize("floor", ["intel-lab", "grenoble"])
def test_a_real_floor_runs_over_both_transports_with_a_late_charger(shared, floor, tmp_path):
    scenario = tmp_path / "late.toml"
    scenario.write_text('version = 1\n[[fault]]\nname = "charger-late"\ndevice = "c2"\n')
    site = shared / f"sites/{floor}.toml"
    assert_charged_safely(
        lrec_ctl("demo", site, "--duration", 12, "--scenario", scenario, "--json")
    )


def test_in_the_waves_of_the_built_in_site_batteries_fill_under_the_limit_with_no_trip():
    bench, latches = VirtualBench(load_site(BUILT_IN_SITE)), set()
    bench.listeners.append(lambda *_: latches.add(bench.latch))
    assert bench.advance_until(lambda: (bench.snapshot().exposure_bound or 0) > 0.7, 20)
    bench.advance(60 - bench.now_s)
    truth = bench.sim.truth()
    assert bench.sim.room.spec.enclosures
    assert (latches, bench.snapshot().state) == ({None}, "running")
    assert 0.1 < truth.peak_exposure <= 1
    assert (
        sum(truth.nodes[n.id].energy_j > 0.95 * n.capacity_j for n in bench.site.scene.nodes) > 80
    )


def test_the_live_table_fits_a_small_terminal_and_names_stay_text():
    data = room_data()
    data["charger"][0]["id"] = "[red]x"
    bench = charging(data)
    console = Console(file=io.StringIO(), width=80)
    console.print(render(bench.snapshot(), bench.sim.truth(), ["[bold]log"] * 30, 24))
    text = console.file.getvalue()
    assert len(text.splitlines()) < 24
    assert all(part in text for part in ("[red]x", "[bold]log", " dBm", "of the limit", "5 nodes"))


def test_the_demo_runs_where_there_is_no_broker():
    hide = "import lrec_sim.broker as b, sys; b.find_mosquitto = str; sys.modules['amqtt'] = None"
    command = [sys.executable, "-c", f"{hide}; from lrec_ctl.cli.app import main; main()"]
    result = subprocess.run(
        [*command, "demo", "--duration=10", "--json"], capture_output=True, text=True
    )
    assert_charged_safely(result)
    assert "ports stand in for MQTT" in result.stderr


def test_a_bad_duration_is_bad_input():
    result = lrec_ctl("demo", "--duration", "nan")
    assert (result.returncode, "--duration should be" in result.stderr) == (2, True)


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    target = tmp_path / "installed"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    subprocess.run([*install, "--quiet", "--target", target, ROOT], check=True)
    packages = {path.name for path in target.iterdir() if (path / "__init__.py").exists()}
    assert packages == {"lrec_ctl", "lrec_drivers", "lrec_profiles", "lrec_sim"}
    environment = os.environ | {"PYTHONPATH": str(target)}
    assert_charged_safely(
        lrec_ctl("demo", "--duration", 10, "--json", cwd=tmp_path, env=environment)
    )
