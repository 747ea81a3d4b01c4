"""The hardware examples, through their real drivers, judged by the simulator's truth."""

import os
import subprocess
from pathlib import Path

import pytest
import tomlkit

from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.site.load import load_site
from lrec_sim.broker import free_port
from tests.live import Gateway, wait_for
from tests.programs import needs

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def lit(bench):
    return [name for name, c in bench.sim.truth().chargers.items() if c.eirp_dbm is not None]


@pytest.mark.parametrize("name", ["powercast-lab.toml", "generator-bench.toml"])
def test_it_charges_every_node_safely_and_goes_dark_within_the_lease_of_a_kill(name):
    site = load_site(EXAMPLES / name, wired=True)
    bench = VirtualBench(site)
    bench.advance(40)
    assert len(lit(bench)) == len(site.scene.chargers)
    for node in site.scene.nodes:
        assert bench.sim.truth().nodes[node.id].energy_j > node.initial_j + 0.005
    bench.kill()
    bench.advance(site.control.lease_s + 0.05)
    assert not lit(bench)
    bench.revive()
    assert bench.advance_until(lambda: lit(bench), within_s=10) is not None
    bench.advance(10)
    assert 0.1 < bench.sim.truth().peak_exposure <= 1


def test_the_bench_runs_for_real_with_one_instrument_behind_ser2net(tmp_path):
    ser2net = needs("ser2net")
    with Gateway(tmp_path, EXAMPLES / "generator-bench.toml") as gateway:
        site, port = tomlkit.parse(gateway.site_file.read_text()), free_port()
        synth = next(charger for charger in site["charger"] if charger["id"] == "synth")
        (tmp_path / "ser2net.yaml").write_text(
            f"connection: &synth\n  accepter: tcp(nodelay),127.0.0.1,{port}\n"
            f"  connector: serialdev,{os.path.realpath(synth['port'])},115200n81,local\n"
        )
        synth["port"] = f"socket://127.0.0.1:{port}"
        gateway.site_file.write_text(tomlkit.dumps(site))
        with subprocess.Popen([ser2net, "-n", "-u", "-c", tmp_path / "ser2net.yaml"]) as bridge:
            try:
                gateway.start()
                wait_for(lambda: gateway.on() == {"mxg", "synth", "rcdat"})
                gateway.kill()
                wait_for(lambda: not gateway.on())
            finally:
                bridge.kill()
        assert gateway.served.truth().peak_exposure <= 1
