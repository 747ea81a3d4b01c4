"""One run of the daemon on real devices, measured as well as a gateway can."""

import threading
from functools import partial
from pathlib import Path

import numpy as np

from lrec_ctl.control.signals import Event, Input, Output, PowerChanged
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.planner_process import in_own_process
from lrec_ctl.errors import CommandError
from lrec_ctl.experiments.events import site_after
from lrec_ctl.experiments.incidents import IncidentLog
from lrec_ctl.experiments.model import Result, Run, Sample
from lrec_ctl.gateway.startup import open_gateway
from lrec_profiles.power import dbm_to_w

TOTALS = (
    "estimated_useful_energy_j",
    "estimated_energy_spent_j",
    "estimated_node_outage_s",
    "uncertified_s",
)


def run_on_devices(run: Run, state_dir: Path) -> Result:
    """The chargers are off when it returns or raises."""
    run.planner.make(run.site.scene, run.seed)  # Better to fail here than in its own process.
    planner = in_own_process(partial(run.planner.make, seed=run.seed))
    with open_gateway(run.site, state_dir, planner=planner) as daemon:
        meter = _Sampler(run, daemon)
        _refuse_if_latched(daemon, run, state_dir)
        daemon.observers.append(meter)
        # On a thread of its own, so that Ctrl-C cannot break into a cycle or the wind-down.
        ended = threading.Event()
        threading.Thread(target=_control, args=(daemon, ended), name="control").start()
        try:
            ended.wait()
        finally:
            daemon.end()
            ended.wait()
        _refuse_if_latched(daemon, run, state_dir)
    if meter.failure or meter.timeline:
        raise CommandError(f"{run.label}: {meter.failure or 'the daemon ended early'}")
    return Result(meter.series, meter.incidents.notes, meter.incidents.failure)


def _control(daemon: Daemon, ended: threading.Event) -> None:
    try:
        daemon.run()
    finally:
        ended.set()


def _refuse_if_latched(daemon: Daemon, run: Run, state_dir: Path) -> None:
    if latch := daemon.snapshot.latch:
        raise CommandError(
            f"{run.label}: the gateway is {latch.state}: {latch.reason}. When it is safe, start "
            f"`lrec-ctl run` on the state folder {state_dir}, `lrec-ctl resume` it and end it; "
            "the experiment then carries on with this run"
        )


class _Sampler(Observer):
    """Follows the run's timeline, to the next control cycle, and ends the daemon after it."""

    def __init__(self, run: Run, daemon: Daemon) -> None:
        self.timeline, self.incidents = run.timeline()[::-1], IncidentLog()
        self.series: list[Sample] = []
        self.failure: str | None = None
        self._daemon, self._site, self._last = daemon, run.site, daemon.snapshot
        self._start_s = daemon.snapshot.now_s
        self._totals = np.zeros(len(TOTALS))
        self._switchings, self._peak_bound, self._probe_peak = 0, 0.0, 0.0
        self._supply_w = np.array(
            [(c.supply_w, c.supply_w_per_eirp_w) for c in run.site.scene.chargers]
        )

    def site_loaded(self, snapshot: Snapshot) -> None:
        self._last = snapshot

    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        self.incidents.stepped(given, now_s - self._start_s, outputs)
        for output in outputs:
            self._switchings += isinstance(output, PowerChanged)
            # Nobody planned these faults, and they may explain a poor result.
            if (
                isinstance(output, Event)
                and output.kind in ("device", "link")
                and output.severity != "info"
            ):
                self.incidents.note(now_s - self._start_s, output.text)

    def cycled(self, snapshot: Snapshot) -> None:
        try:
            self._add(snapshot)
            while self.timeline and self.timeline[-1][0] <= snapshot.now_s - self._start_s:
                if (event := self.timeline.pop()[1]) is None:
                    self.series.append(self._sample(snapshot))
                else:
                    self._site = site_after(self._site, event)
                    self._daemon.reload(self._site)
        except Exception as error:
            # The daemon would drop a failed observer, and then transmit for good.
            self.failure = f"measuring failed: {error!r}"
        if self.timeline == [] and snapshot.site is not self._site:
            self.incidents.notes.append("a new zone limit was never taken up")
        if self.failure or snapshot.latch or not self.timeline:
            self._daemon.end()

    def _add(self, snapshot: Snapshot) -> None:
        last, self._last = self._last, snapshot
        span_s = snapshot.now_s - last.now_s
        dbm = np.array([charger.reported_dbm for charger in snapshot.chargers], dtype=float)
        fixed_w, per_eirp_w = self._supply_w.T
        self._totals += (
            (snapshot.nodes.delivered_j - last.nodes.delivered_j).sum(),
            np.nansum(fixed_w + per_eirp_w * dbm_to_w(dbm)) * span_s,
            np.count_nonzero(snapshot.nodes.energy_j <= 0) * span_s,
            (snapshot.exposure_bound is None) * span_s,
        )
        self._peak_bound = max(self._peak_bound, snapshot.exposure_bound or 0.0)
        shares = (probe.peak_w_m2 / probe.limit_w_m2 for probe in snapshot.probes)
        self._probe_peak = max([self._probe_peak, *shares])

    def _sample(self, snapshot: Snapshot) -> Sample:
        sample: Sample = {
            "time_s": snapshot.now_s - self._start_s,
            "state": str(snapshot.state),
            "switchings": self._switchings,
            "refused_plans": self.incidents.refused_plans,
            "trips": self.incidents.trips,
            "peak_exposure_bound": self._peak_bound,
            **dict(zip(TOTALS, self._totals.tolist(), strict=True)),
        }
        if snapshot.probes:
            sample["probe_peak_exposure"] = self._probe_peak
        return sample
