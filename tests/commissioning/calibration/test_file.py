import re

import pytest
import tomlkit

from lrec_ctl.commissioning.calibration.store import save
from lrec_ctl.simulation.room import room_spec
from lrec_ctl.site.load import load_site
from lrec_ctl.site.rewrite import rewired_site_text
from lrec_profiles.errors import InputError
from tests.commissioning.calibration.rooms import Trial, site_with
from tests.rooms import room_data, site_of


@pytest.fixture(scope="module")
def text():
    return Trial(room_data(), link_error_db=3, extra_db=3).text


def warnings_of(site):
    return "\n".join(map(str, site.warnings))


def test_a_site_that_matches_its_calibration_has_no_warning_and_the_same_simulated_room(text):
    site = site_with(room_data(), text)
    assert not [warning for warning in site.warnings if "open-ground" not in warning.message]
    assert len(site.scene.link_gains) == 15
    assert site.scene.chargers[0].radii_m != site_of().scene.chargers[0].radii_m
    assert room_spec(site) == room_spec(site_of())


@pytest.mark.parametrize(
    ("pattern", "edit", "words"),
    [
        ("exposure_factor = .*", "exposure_factor = 0.5", "may only make exposure stricter"),
        ("exposure_factor = .*", "exposure_factor = nan", "exposure_factor"),
        ("exposure_factor = .*", "exposure_factor = -1", "exposure_factor"),
        ("exposure_factor", "exposure_facter", 'did you mean "exposure_factor"'),
        ("radii = .*", "radii = [[20, 5], [30, 4]]", "must rise"),
        ('id = "c2"', 'id = "c1"', "twice"),
        ("n1 = ", "n9 = ", 'no [[node]] "n9"'),
        ("version = 1", "version = 2", "upgrade lrec-ctl"),
    ],
)
def test_a_bad_edit_is_refused_at_its_line(text, pattern, edit, words):
    edited = re.sub(pattern, edit, text, count=1)
    with pytest.raises(InputError) as raised:
        site_with(room_data(), edited)
    (problem,) = raised.value.problems
    assert words in problem.message and problem.file.endswith("room.calibration.toml")
    assert edit in edited.splitlines()[problem.line - 1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"position": [2.0, 1.8, 3.0]}, "it has moved"),
        ({"beam_width_deg": 60}, "its beam_width_deg has changed"),
        ({"id": "renamed"}, "it is no longer in the site"),
    ],
)
def test_a_changed_charger_loses_its_fit_but_keeps_its_stricter_exposure(text, change, words):
    data = room_data()
    data["charger"][0] |= change
    site, rated = site_with(data, text), site_of(data).scene.chargers[0]
    assert f'"c1": {words}, so its fit is not used, but its stricter' in warnings_of(site)
    charger = site.scene.chargers[0]
    assert (charger.radii_m, charger.alpha_w) == (rated.radii_m, rated.alpha_w)
    assert charger.exposure_factor == site_with(room_data(), text).scene.chargers[0].exposure_factor
    assert charger.exposure_factor > 1
    assert {name for name, _ in site.scene.link_gains} == {"c2", "c3"}


def test_a_moved_or_removed_node_loses_only_its_own_links(text):
    data = room_data()
    data["node"][0]["position"][0] += 0.1
    del data["node"][1]
    site = site_with(data, text)
    assert 'node "n1": it has moved' in warnings_of(site)
    assert 'node "n2": it is no longer in the site' in warnings_of(site)
    assert {node for _, node in site.scene.link_gains} == {"n3", "n4", "n5"}


def test_odd_ids_survive_the_file():
    data = room_data()
    data["node"][0]["id"], data["charger"][0]["id"] = 'sa"la.1 \\ ü', "7"
    assert ("7", 'sa"la.1 \\ ü') in Trial(data).calibrated.scene.link_gains


def test_a_missing_calibration_is_an_error_and_a_rewritten_site_finds_its_own(tmp_path, text):
    data = room_data()
    data["site"]["calibration"] = "cal.toml"
    (path := tmp_path / "room.toml").write_text(tomlkit.dumps(data))
    with pytest.raises(InputError, match=r"room.toml:\d+: .*no file"):
        load_site(path)
    (tmp_path / "cal.toml").write_text(text)
    (moved := tmp_path / "elsewhere" / "room.toml").parent.mkdir()
    moved.write_text(rewired_site_text(path, {}, {}, None, None))
    assert load_site(moved).scene == load_site(path).scene


def test_a_file_that_appeared_during_the_sweep_is_kept(tmp_path):
    (path := tmp_path / "cal.toml").write_text("mine")
    assert save(path, b"new", force=False).read_text() == "new"
    assert path.read_text() == "mine"
    assert save(path, b"new", force=True) == path and path.read_text() == "new"
