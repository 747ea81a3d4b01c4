"""A third party's driver, installed as the manual describes it."""

import re
import sys
from pathlib import Path

import pytest

from lrec_ctl.site.devices import sample_device
from lrec_drivers.messages import Packet, ProbeReport
from lrec_drivers.registry import driver_class, protocol_names

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "devices.md"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    section = MANUAL.read_text().partition("## Adding a driver")[2]
    driver, _, profile = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:3]
    (tmp_path / "acme_meter.py").write_text(driver)
    (tmp_path / "acme.toml").write_text(profile)
    (info := tmp_path / "acme_meter-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-meter\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[lrec_ctl.drivers]\nacme = acme_meter:AcmeDriver\ntasmota = acme_meter:AcmeDriver\n"
        "broken = no_such_module:Driver\nno-driver = json:loads\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    driver_class.cache_clear()
    yield tmp_path
    driver_class.cache_clear()
    sys.modules.pop("acme_meter", None)


def test_a_profile_can_name_an_installed_driver(installed):
    assert "acme" in protocol_names()
    found = sample_device("acme.toml", device_id="p1", relative_to=installed)
    driver = driver_class(found.protocol)([found])
    assert driver.receive(Packet(b"nan\n-1\n0.25\n0."), 0.0) == [ProbeReport("p1", 0.25)]


def test_it_cannot_replace_a_built_in_driver(installed):
    assert driver_class("tasmota").__module__.startswith("lrec_drivers.")


@pytest.mark.parametrize(("name", "why"), [("broken", "does not load"), ("no-driver", "subclass")])
def test_a_broken_one_is_named(installed, name, why):
    with pytest.raises(LookupError, match=f'"{name}".*{why}'):
        driver_class(name)
