import pytest
import tomlkit

from lrec_ctl.site.tightening import tightened
from tests.control.test_presence import office_data
from tests.rooms import site_of


def after(folder, change):
    data = office_data()
    scene = site_of(data).scene
    change(data)
    data["unknown"] = 1
    (folder / "site.toml").write_text(tomlkit.dumps(data))
    new = tightened(scene, folder / "site.toml")
    assert tightened(new, folder / "site.toml") == new
    return new.margin_db, [(z.limit.w_m2(915e6), z.sensors) for z in new.zones[len(scene.zones) :]]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda data: None, (1, [])),
        (lambda data: data["exposure"].update(limit="2 W/m2", margin_db=0), (1, [])),
        (lambda data: data["exposure"].update(limit="nonsense"), (1, [])),
        (lambda data: data["exposure"].update(limit="0.2 W/m2", margin_db=3), (3, [(0.2, ())])),
        (lambda data: data["zone"][0].update(limit="0.05 W/m2"), (1, [(0.05, ())])),
        (lambda data: data["zone"][0].update(sensors=[]), (1, [(0.1, ())])),
    ],
)
def test_only_what_is_stricter_is_taken_from_a_refused_file(tmp_path, change, expected):
    assert after(tmp_path, change) == expected
