"""A probe that cannot hear every charger."""

import pytest

from lrec_ctl.site.wiring import Wiring
from tests.site.files import PROBE, SITE, errors, load


@pytest.mark.parametrize(
    ("profile", "mhz"),
    [("tinysa", 2450), ("tinysa-ultra", 5800), ("rf-explorer", 24_000), ("ets-hi6006", 24_000)],
)
def test_check_says_that_it_will_give_no_readings(tmp_path, profile, mhz):
    text = SITE + f"frequency_mhz = {mhz}\n" + PROBE.replace("reference-probe", profile)
    assert any("will give no readings" in w.message for w in load(tmp_path, text).warnings)


def test_a_site_is_refused_where_it_misses_part_of_a_chargers_band(tmp_path, monkeypatch):
    add = Wiring.add

    def with_a_band(self, at, device_id, role, *others, **facts):
        add(self, at, device_id, role, *others, **facts | {"frequencies_hz": (940e6, 965e6)})

    monkeypatch.setattr(Wiring, "add", with_a_band)
    [error] = errors(tmp_path, SITE + PROBE.replace("reference-probe", "tinysa"))
    assert "cannot sweep 927 to 978 MHz" in error
