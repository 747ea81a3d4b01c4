"""The limit and the assumptions of a site, stored so that a report has them as they were."""

import json

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.physics.assumptions import model_sentence


def facts_of(snapshot: Snapshot) -> str:
    site, scene = snapshot.site, snapshot.site.scene
    return json.dumps(
        {
            "name": site.name,
            "dry_run": snapshot.dry_run,
            "simulated": site.simulated,
            "area": scene.area,
            "height_m": scene.height_m,
            "limit": scene.limit.label,
            "margin_db": scene.margin_db,
            "reflection": scene.reflection,
            "model": model_sentence(scene),
            "lease_s": site.control.lease_s,
            "zones": [
                {"name": z.name, "limit": z.limit.label, "area": z.area}
                | ({"sensors": z.sensors, "vacant_after_s": z.vacant_after_s} if z.sensors else {})
                for z in scene.zones
            ],
            "chargers": [
                {
                    "id": charger.id,
                    "position": charger.position,
                    "frequency_hz": charger.frequency_hz,
                    "limit_w_m2": scene.limit.w_m2(charger.frequency_hz),
                    "top_dbm": charger.levels_dbm[-1],
                    "aim": charger.antenna.aim,
                    "beam_width_deg": charger.antenna.beam_width_deg,
                    "has_pattern": charger.antenna.pattern is not None,
                    "keep_out_m": charger.keep_out_m,
                    "coherent_group": charger.coherent_group,
                    "exposure_factor": charger.exposure_factor,
                    "unleased": view.unleased,
                }
                for charger, view in zip(scene.chargers, snapshot.chargers, strict=True)
            ],
            "probes": [
                {
                    "id": probe.id,
                    "position": probe.position,
                    "limit_w_m2": view.limit_w_m2,
                    "stale_s": probe.stale_s,
                    "average_s": probe.average_s,
                }
                for probe, view in zip(scene.probes, snapshot.probes, strict=True)
            ],
            "nodes": {node.id: node.capacity_j for node in scene.nodes},
        },
        separators=(",", ":"),
    )
