"""The room: what chargers emit, and all that follows from it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from lrec_sim.exposure import Exposure
from lrec_sim.field import Local, Places, TrueField, coherent_sources
from lrec_sim.indoors import indoors_of
from lrec_sim.nodes import Nodes, radius_m
from lrec_sim.output import ChargerOutput
from lrec_sim.people import People
from lrec_sim.spec import Point, RoomSettings, RoomSpec
from lrec_sim.tally import ExposureTally
from lrec_sim.truth import NodeTruth, ProbeTruth, Truth


class SimulatedRoom:
    """Exposure is a share of the local limit, at the worst point of the protected volume."""

    def __init__(self, spec: RoomSpec, settings: RoomSettings, seed: int) -> None:
        self.spec, self.settings = spec, settings
        self.now_s = 0.0
        # When the next battery runs out.
        self.due_s = math.inf
        self.exposure = self.peak_exposure = self.peak_s = self.over_limit_s = 0.0
        self.peak_at: Point | None = None
        self._was_over = False
        field_rng, link_rng = np.random.default_rng(seed % 2**64).spawn(2)
        self._field = TrueField(spec, settings, indoors_of(spec, settings, seed), field_rng)
        self.nodes = Nodes(self._field, link_rng)
        self.people = People(spec.zones)
        # The site's, then each zone's.
        self._tallies = [ExposureTally() for _ in range(1 + len(self._field.zones))]
        self._outputs = {
            charger.id: ChargerOutput(charger, index, supplied=charger.interlock is None)
            for index, charger in enumerate(spec.chargers)
        }
        self._gated = {o.spec.interlock: o for o in self._outputs.values() if o.spec.interlock}
        self._eirp_w = np.zeros(len(spec.chargers))
        self._probe_index = {probe.id: index for index, probe in enumerate(spec.probes)}
        self._at_probes: list[list[float]] | None = None
        self._survey()

    def advance(self, to_s: float) -> None:
        while self.due_s <= to_s:
            self._pass_time(self.due_s)
            self._update(min(self._outputs.values(), key=lambda output: output.empty_s))
        self._pass_time(to_s)

    def emit(self, device_id: str, eirp_dbm: float | None) -> None:
        """A charger's setting, or an interlock's: any level closes it."""
        if output := self._gated.get(device_id):
            output.interlock_switch_ons += eirp_dbm is not None and not output.supplied
            output.supplied = eirp_dbm is not None
        else:
            output = self._outputs[device_id]
            output.setting_dbm = eirp_dbm
        self._update(output)

    def eirp_dbm(self, charger_id: str) -> float | None:
        return self._outputs[charger_id].eirp_dbm

    def changed_s(self, charger_id: str) -> float:
        return self._outputs[charger_id].changed_s

    def charger_energy_j(self, device_id: str) -> float | None:
        output = self._outputs.get(device_id)
        return output.energy_j(self.now_s) if output else None

    def probe_w_m2(self, probe_id: str) -> float:
        return (self._at_probes or self._sum_at_probes())[0][self._probe_index[probe_id]]

    def probe_exposure(self, probe_id: str) -> float:
        return (self._at_probes or self._sum_at_probes())[1][self._probe_index[probe_id]]

    def exposure_at(self, points: list[Point]) -> list[float]:
        """At any points, in the protected volume or not."""
        places = Places(self._field, np.array(points, dtype=float).reshape(-1, 3))
        return [float(share) for share in places.exposure(self._eirp_w)]

    def search_peak(self, effort: float = 30.0) -> float:
        """The present exposure, after a slow search for the peaks of these very powers."""
        field = self._field
        if field.indoors is None:
            return self.exposure
        places = Places(field, field.indoors.search(field.sources, self._eirp_w, effort))
        return float(places.exposure(self._eirp_w).max(initial=self.exposure))

    @property
    def delivered_j(self) -> float:
        self.nodes.settle(self.now_s)
        return float(self.nodes.delivered_j.sum())

    def disturb(
        self, extra_db: Local, background_w_m2: Local, coherent: Iterable[tuple[str, str]] = ()
    ) -> None:
        field = self._field
        wanted = extra_db, background_w_m2, coherent_sources(self.spec, coherent)
        if wanted != (field.extra_db, field.background_w_m2, field.sources):
            field.extra_db, field.background_w_m2, field.sources = wanted
            self._survey()

    def note_people(self) -> None:
        """Call after a change to `people`."""
        self._field.occupied_zones = self.people.occupied_zones
        self._weigh_probes()

    def set_site_limit(self, w_m2: float) -> None:
        self._field.site_limits_w_m2 = (w_m2,) * len(self._outputs)
        self._survey()

    def set_zone_limit(self, name: str, w_m2: float) -> None:
        zones = self._field.zones
        zones[name] = replace(zones[name], limits_w_m2=(w_m2,) * len(self._outputs))
        self._survey()

    def truth(self) -> Truth:
        now_s, nodes, delivered_j = self.now_s, self.nodes, self.delivered_j
        chargers = {name: output.truth(now_s) for name, output in self._outputs.items()}
        rows = np.column_stack([nodes.energy_j, nodes.delivered_j, nodes.outage_s]).tolist()
        site, *zones = (tally.truth() for tally in self._tallies)
        return Truth(
            now_s,
            self.exposure,
            self.peak_exposure,
            self.peak_at,
            self.peak_s,
            self.over_limit_s,
            delivered_j,
            sum(charger.spent_j for charger in chargers.values()),
            sum(charger.switchings for charger in chargers.values()),
            chargers,
            {
                name: NodeTruth(energy_j, nodes.input_w(name), gained_j, outage_s)
                for name, (energy_j, gained_j, outage_s) in zip(nodes.index, rows, strict=True)
            },
            {p: ProbeTruth(self.probe_w_m2(p), self.probe_exposure(p)) for p in self._probe_index},
            site,
            dict(zip(self._field.zones, zones, strict=True)),
            {name: output.interlock_switch_ons for name, output in self._gated.items()},
        )

    def _pass_time(self, to_s: float) -> None:
        if self.exposure > 1:
            self.over_limit_s += to_s - self.now_s
        if self.exposure > 1 or self._was_over:
            for tally in self._tallies:
                tally.pass_time(to_s - self.now_s)
            self._was_over = self.exposure > 1 or to_s == self.now_s
        self.now_s = to_s

    def _update(self, output: ChargerOutput) -> None:
        now_s, spec = self.now_s, output.spec
        left_j = output.energy_j(now_s)
        eirp_dbm = output.setting_dbm if output.supplied and left_j != 0 else None
        if eirp_dbm == output.eirp_dbm:
            return
        eirp_w = reach_m = draw_w = 0.0
        if eirp_dbm is not None:
            eirp_w = 10 ** (eirp_dbm / 10 - 3)
            reach_m = radius_m(spec.levels_dbm, spec.radii_m, eirp_dbm)
            draw_w = spec.supply_w + spec.supply_w_per_eirp_w * eirp_w
        output.spent_by_change_j = output.spent_j(now_s)
        output.switchings += 1
        output.switch_ons += output.eirp_dbm is None
        output.eirp_dbm, output.changed_s, output.draw_w = eirp_dbm, now_s, draw_w
        if left_j is not None:
            output.empty_s = now_s + left_j / draw_w if draw_w else math.inf
            self.due_s = min(other.empty_s for other in self._outputs.values())
        self.nodes.set_radius(output.index, reach_m, now_s)
        self._eirp_w[output.index] = eirp_w
        self._exposure.set(output.index, eirp_w)
        self._note_exposure()

    def _note_exposure(self) -> None:
        self._at_probes = None
        field, highest = self._field, self._exposure.highest()
        binding = [True, *map(field.binds, field.zones.values())]
        for tally, (share, _), binds in zip(self._tallies, highest, binding, strict=True):
            tally.note(share, binds)
        self.exposure, at = max(compress(highest, binding), key=lambda found: found[0])
        if self.exposure > self.peak_exposure:
            self.peak_exposure, self.peak_at, self.peak_s = self.exposure, at, self.now_s

    def _survey(self) -> None:
        """Work out the field's weights afresh, since the room itself has changed."""
        self._exposure = Exposure(self._field)
        for index in np.flatnonzero(self._eirp_w).tolist():
            self._exposure.set(index, self._eirp_w[index])
        self._weigh_probes()

    def _weigh_probes(self) -> None:
        positions = np.array([probe.position for probe in self.spec.probes]).reshape(-1, 3)
        places, sources = Places(self._field, positions), self._field.sources
        self._by_source = [charger for source in sources for charger in source]
        self._source_starts = np.cumsum([0, *map(len, sources)])[:-1]
        weights = [(places.w_m2_per_w(u), places.share_per_w(u)) for u in self._by_source]
        self._probe_weights = np.array(weights).reshape(len(weights), 2, len(positions))
        self._probe_background = np.array([places.background_w_m2, places.background_share()])
        self._note_exposure()

    def _sum_at_probes(self) -> list[list[float]]:
        amplitudes = np.sqrt(self._probe_weights * self._eirp_w[self._by_source, None, None])
        sources = np.add.reduceat(amplitudes, self._source_starts)
        sums: list[list[float]] = (self._probe_background + np.sum(sources**2, axis=0)).tolist()
        self._at_probes = sums
        return sums
