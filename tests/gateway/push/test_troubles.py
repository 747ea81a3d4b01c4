"""What is worth a message, on virtual time."""

from itertools import pairwise

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.gateway.push.outbox import Outbox
from lrec_ctl.gateway.push.troubles import News, Troubles
from lrec_ctl.site.model import PushSettings
from tests.control.test_presence import office_data
from tests.rooms import charging

SETTINGS = PushSettings(hold_s=40, lost_s=10)


class Watched:
    def __init__(self, data=None, bench=None):
        self.bench, self.troubles = bench or charging(data), Troubles()
        self.inject, self.repair = self.bench.sim.inject, self.bench.sim.repair
        assert not self.after(1)

    def after(self, seconds):
        news = []
        for _ in range(seconds):
            self.bench.advance(1)
            news += self.troubles.review(self.bench.snapshot(), SETTINGS)
        return [f"{n.headline}. {n.detail}" for n in news]


def test_a_trip_is_told_at_once_and_once_and_so_is_its_end():
    site = Watched()
    site.inject("probe-reads", "p1", w_m2=0.5)
    assert site.after(1) == ["Tripped. probe p1 read 0.5 W/m2, over the limit of 0.4 W/m2"]
    assert not site.after(15)
    site.repair()
    site.after(1)
    site.bench.resume()
    (news,) = site.after(3)
    assert news.startswith("The trip has ended. ")


def test_a_trip_from_before_a_restart_waits_a_minute():
    bench = charging()
    bench.sim.inject("probe-reads", "p1", w_m2=0.5)
    bench.advance(1)
    site = Watched(bench=bench)
    assert not site.after(58) and site.after(3)[0].startswith("Tripped")


def test_a_short_hold_and_a_stop_are_no_news_but_a_long_hold_is():
    site = Watched()
    site.inject("probe-silent", "p1")
    assert not site.after(8)
    site.repair()
    site.bench.request(Request("stop"))
    assert not site.after(45)
    site.bench.resume()
    site.inject("probe-silent", "p1")
    lost, hold = site.after(45)
    assert lost.startswith("Lost: p1. probe p1 is stale") and hold.startswith("No power. holding")
    site.repair()
    assert sorted(news.split(".")[0] for news in site.after(35)) == [
        "No longer lost: p1",
        "The hold has ended",
    ]


def test_a_site_that_runs_but_stays_dark_for_its_probes_is_told_once():
    site = Watched()
    site.bench.request(Request("stop"))
    site.inject("background", w_m2=0.33)
    site.after(2)
    site.bench.resume()
    (news,) = site.after(150)
    assert site.bench.state == "running" and news.startswith("No power. ")
    assert "the probes leave" in news


def test_a_site_that_is_dark_because_its_nodes_are_full_is_no_news():
    site = Watched()
    site.inject("background", w_m2=0.04)
    site.inject("node-energy", energy_j=50)
    assert not site.after(60) and not site.bench.on() and site.bench.snapshot().budget < 0.75


@pytest.mark.parametrize(("fault", "device"), [("charger-deaf", "c1"), ("presence-silent", "r1")])
def test_a_lost_device_is_named(fault, device):
    site = Watched(office_data())
    site.inject(fault, device)
    (news,) = site.after(16)
    assert news.startswith(f"Lost: {device}. ")


def test_a_charger_that_is_out_of_service_may_be_unplugged():
    site = Watched()
    site.bench.request(Request("take-out", charger="c1"))
    site.inject("device-missing", "c1")
    assert not site.after(20)


def test_a_node_is_told_when_it_falls_low_and_when_it_has_recovered():
    site = Watched()  # All start at 2%, which is no fall.
    site.inject("node-energy", "n1", energy_j=25)
    assert not site.after(3)
    site.inject("node-energy", "n1", energy_j=9)
    assert site.after(3) == ["About to run flat: n1. n1 is at 18%"]
    site.inject("node-energy", "n1", energy_j=11)
    assert not site.after(35)
    site.inject("node-energy", "n1", energy_j=20)
    assert site.after(35) == ["No longer about to run flat: n1. "]


def flap(outbox, seconds, trip_at_s=None, arrives=lambda now_s: True):
    """A device is lost or found every 10 s. Returns each try, by its time."""
    tries = {}
    for now_s in range(seconds):
        if now_s % 10 == 0:
            outbox.add(News("lost", bool(now_s % 20), "Lost: c1", "", now_s))
        if now_s == trip_at_s:
            outbox.add(News("trip", False, "Tripped", "", now_s))
        if message := outbox.take("Lab", 12, now_s, now_s):
            outbox.settle(arrives(now_s), now_s)
            tries[now_s] = message
    return tries


def test_a_flapping_device_keeps_to_the_rate_and_does_not_delay_a_trip():
    sent = flap(Outbox(), 3 * 3600, trip_at_s=5003)
    assert sent.pop(5003).title.startswith("Lab: Tripped")
    assert max(sum(start <= at < start + 3600 for at in sent) for start in sent) == 12
    assert max(b - a for a, b in pairwise(sent)) <= 900
    assert any("earlier changes are left out" in message.body for message in sent.values())


def test_a_trip_outlasts_an_outage_of_the_service_and_a_flood_of_other_news():
    tries = flap(Outbox(), 5000, trip_at_s=1, arrives=lambda now_s: now_s > 3600)
    assert sum(at <= 3600 for at in tries) < 12
    arrived = [message for at, message in tries.items() if at > 3600]
    assert arrived[0].tone == "failure" and "Tripped" in arrived[0].body
    assert "Tripped" not in arrived[1].body
