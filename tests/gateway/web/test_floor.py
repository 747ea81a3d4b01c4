from dataclasses import replace

import numpy as np

from lrec_ctl.gateway.web import floor
from lrec_ctl.physics.field import Field
from tests.rooms import room_data, site_of


def test_the_map_is_the_models_worst_over_height_and_empty_off_the_floor():
    data = room_data()
    data["site"]["area"] = [[0, 0], [6, 0], [6, 4], [2, 4]]
    data["zone"] = [{"name": "z", "area": [[4, 0], [6, 0], [6, 1]], "limit": "0.1 W/m2"}]
    for charger in data["charger"][:2]:
        charger["coherent_group"] = "pair"
    scene, powers_w = site_of(data).scene, np.array([1.0, 0.5, 0.2])
    drawn = floor.Mapper(scene).map_of(powers_w)
    exposure = np.array(drawn.exposure)
    x, y = np.meshgrid(drawn.x_m, drawn.y_m)
    assert np.array_equal(np.isnan(exposure), y > 2 * x + 1e-9)
    held = ~np.isnan(exposure)
    overhead = np.column_stack([x[held], y[held], np.full(held.sum(), scene.height_m)])
    excess = exposure[held] - Field(scene).exposure(overhead, powers_w)
    assert excess.min() > -1e-6 and excess.max() < 2e-4


def test_many_chargers_get_a_coarser_map_and_not_a_costlier_one():
    scene = site_of().scene
    many = tuple(replace(scene.chargers[0], id=str(index)) for index in range(400))
    drawn = floor.Mapper(replace(scene, chargers=many)).map_of(np.ones(400))
    assert 1000 < np.size(drawn.exposure) <= floor.MAX_PAIRS / (400 * floor.HEIGHTS)


def test_a_site_without_chargers_has_a_blank_map():
    drawn = floor.Mapper(replace(site_of().scene, chargers=())).map_of(np.zeros(0))
    assert np.max(drawn.exposure) == 0
