import io

import pytest

from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.plots.floor import draw_floor
from tests.planning.sites import random_site, room


@pytest.mark.parametrize(("scene", "verdict"), [(room(), "Safe"), (random_site(5), "UNSAFE")])
def test_an_empty_floor_and_an_unsafe_one_are_drawn_with_their_verdict(scene, verdict):
    request = PlanRequest.initial(scene)
    levels = make_planner("always-on", scene).plan(request)
    figure = draw_floor(PlanReport.of(scene, request, "always-on", levels), "Lab")
    figure.savefig(io.BytesIO(), dpi=30)
    assert verdict in figure.get_suptitle()
