import pytest

from lrec_ctl.physics.assumptions import assumed_sentence, model_sentence
from tests.site.files import CHARGER, HEAD, SITE, errors, load

BUILDING = '[building]\nceiling_m = 3\nwalls = "brick"\nfloor = "wood"\nceiling = "metal"\n'


def room(name="a", west=0, east=3, more=""):
    area = [[west, 0], [east, 0], [east, 4], [west, 4]]
    return f'[[room]]\nname = "{name}"\narea = {area}\n{more}'


@pytest.mark.parametrize(("z_m", "ceiling_m"), [(1.0, 2.5), (2.6, 2.6), (9.0, 9.0)])
def test_a_site_that_says_nothing_gets_a_room_whose_ceiling_is_below_no_charger(
    tmp_path, z_m, ceiling_m
):
    scene = load(tmp_path, SITE.replace("2.6", str(z_m))).scene
    assert (scene.building.ceiling_m, scene.reflection) == (ceiling_m, 2.56)
    assert f"a ceiling at {ceiling_m:g} m" in assumed_sentence(scene)
    assert "walls, floor and ceiling of concrete, brick or plasterboard" in model_sentence(scene)


def test_reflection_keeps_open_ground_with_a_warning(tmp_path):
    site = load(tmp_path, HEAD + "reflection = 4\n" + CHARGER)
    assert (site.scene.building, site.scene.reflection) == (None, 4)
    assert [(w.line, "does not hold indoors" in w.message) for w in site.warnings] == [(7, True)]


def test_rooms_may_share_a_wall_and_take_what_they_leave_out_from_the_building(tmp_path):
    scene = load(tmp_path, SITE + BUILDING + room(more='walls = "glass"\n') + room("b", 3, 8)).scene
    found = [(r.walls, r.floor, r.ceiling_m) for r in scene.building.rooms]
    assert found == [("glass", "wood", 3), ("brick", "wood", 3)]
    assert assumed_sentence(scene) is None


def test_a_room_has_walls_where_the_building_has_none(tmp_path):
    scene = load(tmp_path, SITE + BUILDING.replace("brick", "open") + room()).scene
    assert "rooms' walls of concrete" in assumed_sentence(scene)


def test_a_high_room_may_hold_a_charger_above_the_ceiling_of_the_rest(tmp_path):
    text = SITE.replace("2.6", "5") + BUILDING + room(more="ceiling_m = 6\n")
    assert load(tmp_path, text).scene.building.rooms[0].ceiling_m == 6


def test_only_built_in_real_antennas_get_side_lobes(tmp_path):
    real = SITE.replace('"reference-charger"', '"powercast-tx91501"\ncontrol = "tasmota-plug"')
    found = [load(tmp_path, text).scene.chargers[0].antenna.side_lobe_db for text in (SITE, real)]
    assert found == [None, 10]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (SITE + '[building]\nwalls = "concret"\n', 12, '"concrete"'),
        (SITE + room(more='floor = "marble"\n'), 14, "plasterboard"),
        (SITE + "[building]\nceiling_m = 2.4\n", 12, 'below charger "c1", at 2.6 m; raise'),
        (SITE + room(more="ceiling_m = 2.4\n"), 14, 'below charger "c1"'),
        (SITE + room("b", 4, 8, "ceiling_m = 1.9\n"), 14, "below height_m, 2 m; raise"),
        (SITE + room() + room("b", 2, 5), 16, 'overlaps "a" at (2.50, 2.00)'),
        (SITE + room() + room("a", 3, 5), 15, "another room has this name"),
        (SITE + room("b", 6, 10), 13, "off the floor at (9.00, 2.00); move"),
        (HEAD + "reflection = 2\n" + CHARGER + BUILDING, 7, "beside [building]; remove"),
        (HEAD + "reflection = 2\n" + CHARGER + room(), 7, "beside [[room]]; remove"),
    ],
)
def test_each_mistake_has_its_line_and_its_mend(tmp_path, text, line, words):
    (error,) = errors(tmp_path, text)
    assert error.startswith(f"lab.toml:{line}: ") and words in error
