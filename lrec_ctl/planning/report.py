"""One plan for a site as its file describes it, with all that a reader needs to judge it."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.assumptions import model_sentence
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.advice import place, power_advice
from lrec_ctl.planning.budgets.needs import NodeKind
from lrec_ctl.planning.budgets.nodes import Budgets, NodeBudget, worst_first
from lrec_ctl.planning.budgets.text import budget_table, starved_lines, table
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.keep_outs import reachable_keep_outs
from lrec_ctl.planning.objective import useful_energy_j
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.wording import keep_out_caveat, power_text
from lrec_ctl.safety.certificate.result import Certificate
from lrec_profiles.power import describe
from lrec_profiles.printing import printable


@dataclass(frozen=True, slots=True)
class PlanReport:
    """`empty` is the plan while every zone with sensors is empty, as for `empty_share` of a day."""

    scene: Scene
    planner: str
    horizon_s: float
    levels: Ints
    useful_energy_j: float
    certificate: Certificate
    safe: bool
    warnings: tuple[str, ...]
    nodes: list[NodeBudget] = field(default_factory=list)
    empty: "PlanReport | None" = None
    empty_share: float = 0.0

    @classmethod
    def of(
        cls,
        scene: Scene,
        request: PlanRequest,
        planner: str,
        levels: Ints,
        empty: "PlanReport | None" = None,
        empty_share: float = 0.0,
    ) -> "PlanReport":
        """Judge any planner's levels by a certificate of their own."""
        certificates = CertificateCache(scene)
        certificate = certificates.certificate(levels)
        warnings = [advice.text for advice in power_advice(scene, certificates)] + [
            f'probe "{probe.id}" would read {share:.0%} of its limit'
            for probe, share in zip(scene.probes, certificates.at_probes(levels), strict=True)
            if share > request.budget
        ]
        if not levels.any() and (usable := certificates.safe_alone(request.budget) > 0).any():
            why = "no node with room for energy is within reach"
            if not request.charger_energy_j[usable].any():
                why = "those that could be on have an energy_j of 0"
            warnings.append(f"every charger is off: {why}")
        return cls(
            scene,
            planner,
            request.horizon_s,
            levels,
            useful_energy_j(scene, request, levels),
            certificate,
            certificate.bound <= request.budget,
            tuple(warnings),
            Budgets(scene, certificates).of(levels, empty.levels if empty else None, empty_share),
            empty,
            empty_share,
        )

    @property
    def all_safe(self) -> bool:
        return self.safe and (self.empty is None or self.empty.safe)

    def settings(self) -> list[tuple[str, float | None, float]]:
        """Each charger's id, its EIRP in dBm or None for off, and its radius."""
        return [
            (c.id, c.levels_dbm[level - 1], c.radii_m[level - 1]) if level else (c.id, None, 0.0)
            for c, level in zip(self.scene.chargers, self.levels.tolist(), strict=True)
        ]

    def verdict(self) -> str:
        certificate, budget = self.certificate, self.scene.budget
        balls = reachable_keep_outs(self.scene)
        caveat = printable(keep_out_caveat((ball.charger, ball.keep_out_m) for ball in balls))
        if self.safe and self.empty and not self.empty.safe:
            return self.empty.verdict().replace("UNSAFE:", "UNSAFE: with the zones empty,", 1)
        if self.safe:
            most = (
                f"by the model, exposure is at most {_percent_up(certificate.bound)} of the limit"
            )
            if caveat:
                return f"Safe only outside the keep-outs: {most} there; {caveat}"
            return f"Safe: {most} on the whole floor, up to {self.scene.height_m:g} m"
        over = f"over the {budget:.1%} allowed; do not run this" + (caveat and f". Also, {caveat}")
        if certificate.found > budget:
            return f"UNSAFE: exposure reaches {certificate.found:.1%} of the limit, {over}"
        return f"UNSAFE: exposure may reach {_percent_up(certificate.bound)} of the limit, {over}"

    def as_json(self, seconds: float) -> dict[str, Any]:
        scene = self.scene
        empty = None
        if self.empty:
            zones = [zone.name for zone in scene.zones if zone.sensors]
            empty = {"zones": zones, "share": self.empty_share} | self.empty._case_as_json()
        return {
            "planner": self.planner,
            "seconds": seconds,
            **self._case_as_json(),
            "verdict": self.verdict(),
            "reachable_keep_outs": [ball.as_json() for ball in reachable_keep_outs(scene)],
            "model": model_sentence(scene),
            "empty": empty,
            "warnings": list(self.warnings),
        }

    def _case_as_json(self) -> dict[str, Any]:
        certificate = self.certificate
        return {
            "useful_energy_j": self.useful_energy_j,
            "safe": self.all_safe,
            "chargers": [
                {"id": name, "eirp_dbm": dbm, "radius_m": radius_m, "reach_m": a, "feeds_m": b}
                for (name, dbm, radius_m), (a, b) in zip(
                    self.settings(), self.reaches(), strict=True
                )
            ],
            "nodes": [node.as_json() for node in self.nodes],
            "starved": [node.id for node in worst_first(self.nodes)],
            "exposure": {
                "bound": certificate.bound,
                "found": certificate.found,
                "at": list(certificate.at),
                "budget": self.scene.budget,
            },
        }

    def reaches(self) -> list[tuple[float | None, float | None]]:
        """How far along each charger's aim the site's nodes store anything, and their drain."""
        kind = NodeKind.of(self.scene)
        return [
            (kind.wakes_within_m(c, level), kind.fed_within_m(c, level)) if kind else (None, None)
            for c, level in zip(self.scene.chargers, self.levels.tolist(), strict=True)
        ]

    def as_text(self, seconds: float, all_nodes: bool = False) -> str:
        parts = [self._charger_table()]
        if self.nodes:
            when_empty = self.empty.nodes if self.empty and not self.empty_share else ()
            parts.append(budget_table(self.nodes, all_nodes))
            parts.append(starved_lines(self.nodes, all_nodes, when_empty))
        found = f"{self.certificate.found:.1%} at {place(self.certificate.at)}"
        summary = [
            f"Useful energy: {self.useful_energy_j:.4g} J in {self.horizon_s:g} s "
            f"(planner {self.planner}, {seconds:.2f} s)",
            f"Worst exposure found: {found}; the margin allows {self.scene.budget:.1%}",
            *self._empty_lines(),
            model_sentence(self.scene),
            self.verdict(),
        ]
        return "\n\n".join("\n".join(lines) for lines in (*parts, summary))

    def _charger_table(self) -> list[str]:
        kind = NodeKind.of(self.scene)
        header = ["charger", "EIRP", "radius", *["reach", "feeds"] * bool(kind)]
        rows = [
            [
                name,
                describe(dbm),
                *("" if dbm is None else f"{m:.1f} m" for m in lengths if m is not None),
            ]
            for (name, dbm, radius_m), reach in zip(self.settings(), self.reaches(), strict=True)
            for lengths in [(radius_m, *reach)]
        ]
        if self.empty:
            header.append("when empty")
            for row, (_, dbm, _) in zip(rows, self.empty.settings(), strict=True):
                row.append(describe(dbm))
        lines = table(header, rows)
        if kind:
            lines += textwrap.wrap(
                "Along the aim, this site's harvesters store something up to the reach, and a "
                f"drain of {power_text(kind.node.drain_w)} up to where it feeds.",
                100,
            )
        return lines

    def _empty_lines(self) -> list[str]:
        if not (empty := self.empty):
            return []
        zones = ", ".join(f'"{zone.name}"' for zone in self.scene.zones if zone.sensors)
        budgets = (
            f"The node budgets above take {self.empty_share:.0%} of the day as empty"
            if self.empty_share
            else "The node budgets above are for occupied zones; --empty-share mixes the two"
        )
        return [
            printable(f"While sensors find {zones} empty: ")
            + f"{empty.useful_energy_j:.4g} J, {len(worst_first(empty.nodes))} starved, at most "
            f"{_percent_up(empty.certificate.bound)} of the limits that still hold",
            budgets,
        ]


def _percent_up(share: float) -> str:
    """A bound is never shown as less than it is."""
    return f"{math.ceil(round(min(share, 1e12) * 1000, 9)) / 10:.1f}%"
