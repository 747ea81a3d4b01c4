import io
from itertools import combinations

import pytest

from benchmarks.layouts import charger
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.reporting.plots.floor import draw_floor
from tests.planning.sites import random_site, room


@pytest.mark.parametrize(("scene", "verdict"), [(room(), "Safe"), (random_site(5), "UNSAFE")])
def test_an_empty_floor_and_an_unsafe_one_are_drawn_with_their_verdict(scene, verdict):
    request = PlanRequest.initial(scene)
    levels = make_planner("always-on", scene).plan(request)
    figure = draw_floor(PlanReport.of(scene, request, "always-on", levels), "Lab")
    figure.savefig(io.BytesIO(), dpi=30)
    assert verdict in figure.get_suptitle()


def test_the_labels_of_chargers_at_one_place_do_not_overlap():
    scene = room(*(charger(f"c{i}", (4 + i / 50, 3, 2.6)) for i in range(10)))
    request = PlanRequest.initial(scene)
    levels = make_planner("always-on", scene).plan(request)
    figure = draw_floor(PlanReport.of(scene, request, "always-on", levels), "Lab")
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert len(boxes) == 10
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
