"""A probe that cannot hear every charger."""

import pytest

from tests.site.files import CHARGER, HEAD, PROBE, SITE, errors, load


def beside_a_reader(probe, options="", reader="llrp-reader"):
    charger = CHARGER.replace("reference-charger", reader) + "antenna_gain_dbi = 6\n"
    return HEAD + charger + PROBE.replace("reference-probe", probe) + f"options = {{{options}}}\n"


@pytest.mark.parametrize(
    ("profile", "mhz"),
    [("tinysa", 2450), ("tinysa-ultra", 5800), ("rf-explorer", 24_000), ("ets-hi6006", 24_000)],
)
def test_check_says_that_it_will_give_no_readings(tmp_path, profile, mhz):
    text = SITE + f"frequency_mhz = {mhz}\n" + PROBE.replace("reference-probe", profile)
    assert any("will give no readings" in w.message for w in load(tmp_path, text).warnings)


@pytest.mark.parametrize(
    ("probe", "covers", "misses", "said"),
    [
        ("tinysa", "span_mhz = 60", "span_mhz = 70", "cannot sweep 867 to 963 MHz"),
        ("narda-ep601", "top_mhz = 928", "top_mhz = 920", "920"),
        ("ets-hi6006", "top_mhz = 928", "top_mhz = 920", "920"),
    ],
)
def test_a_probe_that_hears_the_middle_of_a_readers_band_but_not_its_edge_is_refused(
    tmp_path, probe, covers, misses, said
):
    load(tmp_path, beside_a_reader(probe, covers))
    load(tmp_path, beside_a_reader(probe, misses, "llrp-reader-eu"))
    [error] = errors(tmp_path, beside_a_reader(probe, misses))
    assert 'probe "p1"' in error and said in error


@pytest.mark.parametrize("probe", ["tinysa", "tinysa-ultra", "rf-explorer", "narda-ep601"])
def test_check_warns_that_a_sweep_can_miss_a_reader_that_hops(tmp_path, probe):
    def is_warned(text):
        return any("can miss that field" in w.message for w in load(tmp_path, text).warnings)

    assert is_warned(beside_a_reader(probe)) == (probe != "narda-ep601")
    assert not is_warned(SITE + PROBE.replace("reference-probe", probe))
