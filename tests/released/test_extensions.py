"""A driver and a twin, as the manual of release 0.1.0 had outsiders write them, still plug in."""

import json
import os

from tests.live import lrec_ctl
from tests.released.surfaces import FILES

PACKAGE = """
from lrec_drivers.driver import Driver
from lrec_drivers.framing import Lines, finite, parse_json
from lrec_drivers.messages import ProbeReport
from lrec_sim.twin import Twin


class AcmeDriver(Driver):
    def __init__(self, devices):
        super().__init__(devices)
        self.lines = Lines()

    def receive(self, packet, now_s):
        values = [finite(parse_json(line)) for line in self.lines.feed(packet.payload)]
        return [ProbeReport(self.devices[0].id, v) for v in values if v is not None and v >= 0]


class AcmeTwin(Twin):
    def receive(self, message, now_s):
        return []
"""
ENTRY_POINTS = """
[lrec_ctl.drivers]
acme = acme_meter:AcmeDriver
[lrec_sim.twins]
acme = acme_meter:AcmeTwin
"""


def test_both_entry_point_groups(tmp_path):
    site = (FILES / "site.toml").read_text().replace('"reference-probe"', '"acme.toml"')
    files = {
        path.name: path.read_text() for path in FILES.iterdir() if path.suffix in (".toml", ".csv")
    } | {
        "site.toml": site,
        "acme.toml": 'version = 1\nkind = "probe"\n[wire]\nprotocol = "acme"\nbaud = 9600\n',
        "acme_meter.py": PACKAGE,
        "acme-1.dist-info/METADATA": "Name: acme\nVersion: 1\n",
        "acme-1.dist-info/entry_points.txt": ENTRY_POINTS,
        "capture": "0.25\n",
    }
    (tmp_path / "acme-1.dist-info").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    assert json.loads(lrec_ctl("decode", "acme.toml", "capture", **options).stdout)["w_m2"] == 0.25
    simulated = lrec_ctl("sim", "site.toml", "--duration", 0.1, "--json", **options)
    assert "p1" in json.loads(simulated.stdout)["probes"]
