"""One plan for a site as its file describes it, with all that a reader needs to judge it."""

from dataclasses import dataclass
from typing import Any

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.advice import place, power_advice
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.objective import useful_energy_j
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.result import Certificate


@dataclass(frozen=True, slots=True)
class PlanReport:
    scene: Scene
    planner: str
    horizon_s: float
    levels: Ints
    useful_energy_j: float
    certificate: Certificate
    safe: bool
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, scene: Scene, request: PlanRequest, planner: str, levels: Ints) -> "PlanReport":
        """Judge any planner's levels by a certificate of their own."""
        guard = CertificateCache(scene)
        certificate = guard.certificate(levels)
        energy_j = useful_energy_j(scene, request, levels)
        warnings = [advice.text for advice in power_advice(scene, guard)] + [
            f'probe "{probe.id}" would read {share:.0%} of its limit'
            for probe, share in zip(scene.probes, guard.at_probes(levels), strict=True)
            if share > request.budget
        ]
        if not levels.any() and (usable := guard.safe_alone(request.budget) > 0).any():
            why = "no node with room for energy is within reach"
            if not request.charger_energy_j[usable].any():
                why = "those that could be on have an energy_j of 0"
            warnings.append(f"every charger is off: {why}")
        safe = certificate.bound <= request.budget
        return cls(
            scene, planner, request.horizon_s, levels, energy_j, certificate, safe, tuple(warnings)
        )

    def settings(self) -> list[tuple[str, float | None, float]]:
        """Each charger's id, its EIRP in dBm or None for off, and its radius."""
        return [
            (c.id, c.levels_dbm[level - 1], c.radii_m[level - 1]) if level else (c.id, None, 0.0)
            for c, level in zip(self.scene.chargers, self.levels.tolist(), strict=True)
        ]

    def verdict(self) -> str:
        certificate, budget = self.certificate, self.scene.budget
        if self.safe:
            return f"Safe: exposure is at most {certificate.bound:.1%} of the limit everywhere"
        over = f"over the {budget:.1%} allowed; do not run this"
        if certificate.found > budget:
            return f"UNSAFE: exposure reaches {certificate.found:.1%} of the limit, {over}"
        return f"UNSAFE: exposure may reach {certificate.bound:.1%} of the limit, {over}"

    def as_json(self, seconds: float) -> dict[str, Any]:
        certificate = self.certificate
        return {
            "planner": self.planner,
            "useful_energy_j": self.useful_energy_j,
            "seconds": seconds,
            "safe": self.safe,
            "chargers": [
                {"id": name, "eirp_dbm": eirp_dbm, "radius_m": radius_m}
                for name, eirp_dbm, radius_m in self.settings()
            ],
            "exposure": {
                "bound": certificate.bound,
                "found": certificate.found,
                "at": list(certificate.at),
                "budget": self.scene.budget,
            },
            "warnings": list(self.warnings),
        }

    def as_text(self, seconds: float) -> str:
        width = max(len(name) for name in ["charger", *(c.id for c in self.scene.chargers)])
        rows = [
            f"{name:<{width}}  {'off':>10}"
            if eirp_dbm is None
            else f"{name:<{width}}  {eirp_dbm:6.1f} dBm  {radius_m:6.1f} m"
            for name, eirp_dbm, radius_m in self.settings()
        ]
        found = f"{self.certificate.found:.1%} at {place(self.certificate.at)}"
        return "\n".join(
            [
                f"{'charger':<{width}}  {'EIRP':>10}  {'radius':>8}",
                *rows,
                "",
                f"Useful energy: {self.useful_energy_j:.4g} J in {self.horizon_s:g} s "
                f"(planner {self.planner}, {seconds:.2f} s)",
                f"Worst exposure found: {found}; the margin allows {self.scene.budget:.1%}",
                self.verdict(),
            ]
        )
