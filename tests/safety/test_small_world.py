"""Every order of events in a small world. LREC_SEARCH_DEPTH sets how many in a row."""

import os

import pytest

from lrec_ctl.safety import kernel
from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.chargers.emission_bound import EmissionBound
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.occupancy import SensorState
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from tests.safety.small_world import Breach, search

DEPTH = int(os.environ.get("LREC_SEARCH_DEPTH", 3))
COVERS, ISSUE = CertifiedPlan.covers, EmissionBound.issue


def is_plain(move):
    """Cycles, plans, entries and prompt replies: so few that a search can go one deeper."""
    return move[0] in ("cycle", "new_plan", "enter") or move[-1] is True


def test_no_order_of_events_passes_the_budget():
    states = search(DEPTH)
    print(f"{states:,} states within {DEPTH} events")
    assert states > 500


def test_nor_does_any_order_of_four_plain_events():
    assert search(4, is_plain) > 1000


def trust_an_off(self, command, now_s):
    ISSUE(self, command, now_s)
    if command.eirp_dbm is None:
        self._leases = []


REMOVED = {
    "the last check": (kernel, "permitted_levels", lambda asked, *_: asked),
    "an off counts only once it is read back": (EmissionBound, "issue", trust_an_off),
    "a lease is waited out": (ChargerRules, "on_for_s", property(lambda self: 0.0)),
    "a probe must be fresh": (ProbeMonitor, "is_fresh", lambda self, now_s: True),
    "a sensor must be fresh": (SensorState, "stale_at_s", property(lambda self: self.read_s + 99)),
    "a plan for an empty zone needs it empty": (
        CertifiedPlan,
        "covers",
        lambda self, eirp_w, budget, vacant: COVERS(self, eirp_w, budget, self.vacant),
    ),
}


@pytest.mark.parametrize("rule", REMOVED)
def test_the_search_finds_a_breach_without_this_rule(rule, monkeypatch):
    monkeypatch.setattr(*REMOVED[rule])
    with pytest.raises(Breach, match="after"):
        for depth in range(1, 5):
            search(depth, is_plain)
