"""A snapshot in Prometheus's text format. A value that is not known has no sample."""

import math
from collections.abc import Iterable, Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import zones_of
from lrec_ctl.safety.states import State
from lrec_profiles.power import to_watts

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# The field of a view, the end of its metric's name, and its help.
_CHARGER = (
    ("radius_m", "radius_meters", "Radius of the commanded level"),
    ("in_touch", "in_touch", "1 while it answers and obeys"),
    ("unleased", "unleased", "1 if no lease turns it off"),
    ("energy_j", "energy_joules", "Energy left in its battery"),
    ("in_service", "in_service", "0 while an operator has taken it out"),
)
_PROBE = (
    ("w_m2", "watts_per_square_meter", "Last reading"),
    ("predicted_w_m2", "predicted_watts_per_square_meter", "What the model expects there"),
    ("limit_w_m2", "limit_watts_per_square_meter", "The limit in force there"),
    ("background_w_m2", "background_watts_per_square_meter", "Measured with the chargers off"),
    ("peak_w_m2", "peak_watts_per_square_meter", "Highest reading since the site was loaded"),
    ("average_6min_w_m2", "average_6min_watts_per_square_meter", "6-minute average"),
    ("average_30min_w_m2", "average_30min_watts_per_square_meter", "30-minute average"),
    ("age_s", "age_seconds", "Age of the last reading"),
    ("trusted", "trusted", "1 once it has answered a change of power"),
    ("average_s", "trip_window_seconds", "It trips on the mean over this long; 0 on one reading"),
    ("mean_w_m2", "trip_mean_watts_per_square_meter", "That mean"),
)


def metrics_of(snapshot: Snapshot, age_s: float) -> bytes:
    return generate_latest(_Metrics(snapshot, age_s))


class _Metrics(Collector):
    def __init__(self, snapshot: Snapshot, age_s: float) -> None:
        self._snapshot, self._age_s = snapshot, age_s

    def collect(self) -> Iterator[Metric]:
        yield from _site(self._snapshot, self._age_s)
        yield from _chargers(self._snapshot)
        yield from _probes(self._snapshot)
        yield from _presence(self._snapshot)
        yield from _nodes(self._snapshot)


class _Labelled:
    def __init__(self, label: str, names: Iterable[str]) -> None:
        self._label, self._names = label, list(names)

    def metric(
        self,
        name: str,
        help_text: str,
        values: Iterable[float | None],
        kind: type[GaugeMetricFamily | CounterMetricFamily] = GaugeMetricFamily,
    ) -> Metric:
        family = kind(f"lrec_{name}", help_text, labels=[self._label])
        for device, value in zip(self._names, values, strict=True):
            if value is not None and not math.isnan(value):
                family.add_metric([device], value)
        return family


def _site(snapshot: Snapshot, age_s: float) -> Iterator[Metric]:
    yield _Labelled("site", [snapshot.site.name]).metric("site_info", "The site's name", [1])
    is_now = (state is snapshot.state for state in State)
    yield _Labelled("state", State).metric("state", "1 for the present state", is_now)
    # Infinite and not absent, so that an alert on a high bound also fires where there is none.
    bound = math.inf if snapshot.exposure_bound is None else snapshot.exposure_bound
    for name, help_text, value in (
        ("snapshot_age_seconds", "Time since the control loop last reported", age_s),
        ("exposure_bound_ratio", "Certified share of the limit; +Inf while uncertified", bound),
        ("budget_ratio", "Share of the limit that a plan may use", snapshot.budget),
        ("dry_run", "1 in a dry run", snapshot.dry_run),
        ("simulated", "1 where the devices are simulated", snapshot.site.simulated),
        ("planner_well", "0 while the planner fails", snapshot.planner_trouble is None),
    ):
        yield GaugeMetricFamily(f"lrec_{name}", help_text, value)


def _chargers(snapshot: Snapshot) -> Iterator[Metric]:
    views = snapshot.chargers
    metric = _Labelled("charger", (c.id for c in views)).metric
    watts = (to_watts(c.eirp_dbm) for c in views)
    yield metric("charger_eirp_watts", "Commanded EIRP; 0 is off", watts)
    may_emit_w = snapshot.may_emit_w.tolist()
    yield metric("charger_may_emit_watts", "The most EIRP that it may be emitting", may_emit_w)
    unwatched = map(set(snapshot.unwatched).__contains__, (c.id for c in views))
    yield metric("charger_unwatched", "1 while no trusted probe can see it", unwatched)
    for field, name, help_text in _CHARGER:
        yield metric(f"charger_{name}", help_text, (getattr(c, field) for c in views))


def _probes(snapshot: Snapshot) -> Iterator[Metric]:
    views = snapshot.probes
    metric = _Labelled("probe", (p.id for p in views)).metric
    yield metric(
        "probe_well", "0 while stale, frozen or unreadable", (not p.trouble for p in views)
    )
    for field, name, help_text in _PROBE:
        yield metric(f"probe_{name}", help_text, (getattr(p, field) for p in views))


def _presence(snapshot: Snapshot) -> Iterator[Metric]:
    zones, sensors = zones_of(snapshot), snapshot.sensors
    metric = _Labelled("zone", (zone["name"] for zone in zones)).metric
    yield metric("zone_occupied", "0 while its limit has lapsed", (z["occupied"] for z in zones))
    limits_w_m2 = (zone["limit_w_m2"] for zone in zones)
    yield metric("zone_limit_watts_per_square_meter", "The limit in force", limits_w_m2)
    metric = _Labelled("sensor", (sensor.id for sensor in sensors)).metric
    yield metric("sensor_occupied", "1 unless it says empty", (s.occupied for s in sensors))
    yield metric("sensor_well", "0 while stale", (not s.trouble for s in sensors))
    yield metric("sensor_age_seconds", "Age of the last report", (s.age_s for s in sensors))


def _nodes(snapshot: Snapshot) -> Iterator[Metric]:
    nodes, view = snapshot.site.scene.nodes, snapshot.nodes
    metric = _Labelled("node", (node.id for node in nodes)).metric
    yield metric("node_energy_joules", "Stored energy, or its estimate", view.energy_j.tolist())
    yield metric("node_capacity_joules", "Capacity", (node.capacity_j for node in nodes))
    yield metric("node_silent", "1 once it has stopped reporting", view.is_silent.tolist())
    help_text = "Modelled energy delivered since the site was loaded"
    yield metric("node_delivered_joules", help_text, view.delivered_j.tolist(), CounterMetricFamily)
