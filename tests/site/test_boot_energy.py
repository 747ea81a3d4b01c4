import pytest

from lrec_ctl.simulation.room import room_spec
from lrec_ctl.site.load import site_from_data
from lrec_profiles.errors import InputError
from tests.rooms import room_data

PROFILE = """version = 1
kind = "node"
boot_j = {}
[harvester]
gain_dbi = 6
sensitivity_dbm = -20
efficiency = 0.5
[wire]
protocol = "reference"
"""


def load(folder, boot_j):
    (folder / "slow.toml").write_text(PROFILE.format(boot_j))
    data = room_data()
    data["node"][0]["profile"] = "slow.toml"
    return site_from_data(data, folder)


def test_the_energy_to_boot_reaches_the_scene_and_the_simulator(tmp_path):
    site = load(tmp_path, 0.15)
    assert [node.boot_j for node in site.scene.nodes[:2]] == [0.15, 0]
    assert room_spec(site).nodes[0].boot_j == 0.15


@pytest.mark.parametrize(("boot_j", "words"), [(51, "needs 51 J to boot"), (-1, "boot_j")])
def test_an_energy_to_boot_that_no_node_could_hold_is_refused(tmp_path, boot_j, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, boot_j)
