"""Tells the kernel how each of a site's chargers is switched."""

import hashlib
import math

from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.timing import MAX_RELAY_S, in_touch_s
from lrec_ctl.site.model import Site, Switching
from lrec_drivers.driver import MAX_HOLD_S


def rules_of(site: Site) -> list[ChargerRules]:
    control, rules = site.control, []
    links = {device.id: device.port or device.topic or "" for device in site.devices}
    for charger in site.scene.chargers:
        how = site.switching.get(charger.id, Switching())
        late_s = how.late_s + (MAX_HOLD_S if how.late_s else 0.0)
        # Hashed, since a port's URL may hold a password.
        link = links.get(how.interlock or charger.id, "").encode(errors="replace")
        own = ChargerRules(
            top_dbm=charger.levels_dbm[-1] if how.uncapped_dbm is None else how.uncapped_dbm,
            lease_s=control.lease_s if how.leased else math.inf,
            in_touch_s=in_touch_s(control.lease_s, control.cycle_s),
            late_s=late_s + (MAX_RELAY_S if how.interlock else 0.0),
            earlier_lease_s=control.earlier_lease_s,
            min_dwell_s=how.min_dwell_s,
            switch_ons_per_day=how.switch_ons_per_day,
            address="" if site.simulated else hashlib.sha256(link).hexdigest()[:12],
        )
        rules.append(own)
    return rules
