import io

import pytest
from PIL import Image

from lrec_ctl.gateway.web.design import with_design
from lrec_ctl.gateway.web.floor import floor_of
from lrec_ctl.reporting.plots.floor import draw_floor
from lrec_ctl.site.load import site_from_data
from tests.planning.budgets.test_budgets import hall, planned
from tests.rooms import room_data


def test_both_maps_hatch_a_keep_out_in_reach_and_coverage_names_the_starved():
    low = {"position": [1, 2, 1.5], "keep_out_m": 1.45}
    exposure, coverage, *_ = draw_floor(planned(hall([3, 2, 1], [9, 2, 1], charger=low)), "L").axes
    for axes in (exposure, coverage):
        (disc,) = (patch for patch in axes.patches if patch.get_hatch())
        assert (tuple(disc.center), disc.radius) == ((1, 2), 1.45)
    assert [text.get_text() for text in coverage.texts if text.get_text()] == ["n1"]


@pytest.mark.parametrize(
    ("name", "mode", "paper"),
    [("a.png", "RGBA", (0, 0, 0, 0)), ("a.png", "I;16", 65535), ("a.jpg", "CMYK", (0, 0, 0, 0))],
)
def test_a_floor_plan_of_any_kind_is_ink_on_white_at_its_scale(tmp_path, name, mode, paper):
    picture = Image.new(mode, (200, 100), paper)
    picture.paste(Image.new(mode, (50, 50), 9000 if mode == "I;16" else (0, 0, 0, 255)))
    picture.save(tmp_path / name)
    plan = {"file": name, "pixel_m": "3 cm", "origin": [-1, 0]}
    site = site_from_data(room_data() | {"floor_plan": plan}, tmp_path)
    assert site.floor_plan.bounds == pytest.approx((-1, 0, 5, 3))
    kept = Image.open(io.BytesIO(site.floor_plan.png))
    assert kept.getpixel((10, 10)) < 60 and kept.getpixel((150, 80)) > 250
    assert with_design(floor_of(site), site).picture.url.startswith("data:image/png;base64,")
