import pytest

from lrec_ctl.site.devices import sample_device
from lrec_ctl.site.model import Switching
from lrec_drivers.registry import driver_class
from lrec_profiles.catalog import BUILTIN_FOLDER, builtin_names, load_profile
from tests.profiles.test_msi import msi_text
from tests.site.files import NODE, SITE, errors, load, write_control

INTERLOCK = 'interlock = { control = "plug.toml", topic = "plug" }\n'
GENERATOR = SITE + 'control = "generator.toml"\n'
ATTENUATOR = SITE + 'control = "attenuator.toml"\n'


@pytest.fixture
def folder(tmp_path):
    write_control(tmp_path, "plug", 'type = "switch"\nlease = true\nlate_s = 2\nmin_dwell_s = 30')
    write_control(tmp_path, "relay", 'type = "switch"')
    settings = "settings = {{ min = {}, max = {}, step = {} }}\n".format
    write_control(tmp_path, "generator", 'type = "generator"\n' + settings(-130, 0, 0.01))
    write_control(tmp_path, "attenuator", 'type = "attenuator"\n' + settings(0, 3, 0.3))
    (tmp_path / "a.msi").write_text(msi_text("GAIN 10 dBi"))
    return tmp_path


def test_a_switch_gives_the_transmitters_highest_level_alone(folder):
    site = load(folder, SITE + 'control = "plug.toml"')
    assert site.scene.chargers[0].levels_dbm == (36,)
    assert site.switching["c1"] == Switching(True, 2, 30, switch_ons_per_day=250)


def test_a_generators_levels_count_every_gain_and_stay_in_the_transmitters_range(folder):
    gains = "amplifier_gain_db = 25\ncable_loss_db = 1.3\nantenna_gain_dbi = 6\n"
    site = load(folder, GENERATOR + gains + INTERLOCK)
    interlock, generator = sorted(site.devices, key=lambda device: device.role, reverse=True)
    assert generator.chain_gain_db == 29.7
    assert generator.levels_dbm == pytest.approx([20.2 + step / 2 for step in range(20)])
    assert (interlock.id, interlock.levels_dbm) == ("c1-interlock", (29.7,))
    assert site.switching["c1"] == Switching(True, 2, 30, "c1-interlock", switch_ons_per_day=250)


def test_an_attenuators_levels_are_its_own_settings_below_the_source(folder):
    site = load(folder, ATTENUATOR + "source_dbm = 10\namplifier_gain_db = 20\n" + INTERLOCK)
    assert site.scene.chargers[0].levels_dbm == (27, 27.6, 28.2, 28.8, 29.4, 30)


def test_a_patterns_gain_counts_unless_the_site_gives_one(folder):
    text = GENERATOR + 'pattern = "a.msi"\namplifier_gain_db = 20\n' + INTERLOCK
    site = load(folder, text)
    assert site.scene.chargers[0].levels_dbm[-1] == 30
    assert site.scene.chargers[0].antenna.pattern.vertical_db[90] == 9
    assert "understates" in load(folder, text + "antenna_gain_dbi = 3").warnings[0].message


def test_an_amplifier_that_may_have_been_forgotten_is_a_warning(folder):
    text = ATTENUATOR + "source_dbm = 30\n" + INTERLOCK
    assert "no amplifier is counted" in load(folder, text).warnings[0].message
    assert load(folder, text + "amplifier_gain_db = 0").warnings == ()


def test_a_cap_drops_the_levels_above_it(folder):
    assert load(folder, SITE + "max_eirp_dbm = 21.2").devices[0].levels_dbm == (20, 20.5, 21)


def test_unleased_is_recorded_only_where_there_is_no_lease(folder):
    site = load(folder, SITE + 'control = "relay.toml"\nunleased = true')
    assert not site.switching["c1"].leased
    assert "stays on" in site.warnings[0].message
    assert load(folder, SITE + "unleased = true").switching["c1"].leased


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SITE + 'control = "relay.toml"', "would stay on if the gateway died"),
        (ATTENUATOR + "source_dbm = 30\nunleased = true", "an attenuator has no off"),
        (ATTENUATOR + INTERLOCK, 'needs "source_dbm"'),
        (SITE + INTERLOCK.replace("plug.toml", "relay.toml"), "a switch with a lease"),
        (GENERATOR + INTERLOCK, "no setting of its control gives"),
        (SITE + 'control = "plug.toml"\nmax_eirp_dbm = 30', "its lowest level is 36 dBm"),
        (SITE + "amplifier_gain_db = 10", "counts only with a control of type generator"),
        (SITE + 'pattern = "a.msi"\nbeam_width_deg = 30', "the pattern sets the beam"),
        (SITE + "vertical_beam_width_deg = 30", "one width is not enough"),
        (SITE + INTERLOCK + NODE.replace("n1", "c1-interlock"), "duplicate id"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_charger_that_could_not_be_kept_safe_is_refused(folder, text, expected):
    [error] = errors(folder, text)
    assert expected in error


def test_a_users_profile_brings_its_own_table_and_pattern(folder):
    (folder / "kit").mkdir()
    (folder / "a.msi").rename(folder / "kit" / "a.msi")
    text = (BUILTIN_FOLDER / "reference-charger.toml").read_text()
    text = text.replace("beta_m = 0", "table = [[20, 1], [36, 4]]")
    (folder / "kit" / "mine.toml").write_text(text.replace("keep_out_m = 0.3", 'pattern = "a.msi"'))
    site = load(folder, SITE.replace('"reference-charger"', "'kit\\mine.toml'") + "aim = [3, 0, 4]")
    [charger] = site.scene.chargers
    assert charger.radii_m[::16] == pytest.approx((1, 2, 4))
    assert (charger.antenna.aim, charger.antenna.pattern.horizontal_db[10]) == ((0.6, 0, 0.8), 1)


def _has_protocol(name):
    profile = load_profile(name)
    return getattr(profile, "wire", None) or getattr(profile, "control", None)


@pytest.mark.parametrize("name", list(filter(_has_protocol, builtin_names())))
def test_a_bare_profile_gives_a_device_that_its_driver_takes(name):
    device = sample_device(name)
    assert driver_class(device.protocol)([device]).devices == (device,)
    assert bool(device.levels_dbm) == (device.role == "charger")
