"""The kernel's causes as sentences for operators."""

import math

from lrec_ctl.safety.causes import Abort, Alarm, ChargerFault, Fault
from lrec_ctl.safety.chargers.emission_bound import EmissionBound
from lrec_ctl.safety.chargers.lease_test import LeaseTest
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from lrec_profiles.power import describe, to_dbm

NAMED = 5

_FAULTS = {
    Fault.ABOVE_ITS_LEVEL: (
        "read back {read} when told {told}; check it and its profile, then resume"
    ),
    Fault.BELOW_ITS_LEVEL: "read back {read} when told {told}",
    Fault.ON_UNASKED: "read back {read} without being told",
    Fault.STAYED_OFF: "stayed off when told {told}; check its supply",
    Fault.LEASE_ENDED: "its lease has run out",
    Fault.LEASE_NOT_SEEN_TO_END: "its lease was not seen to end",
    Fault.BARRED_BY_DRIVER: "its driver found a fault; check it, then resume",
    Fault.BARRED_EARLIER: "it was barred for a fault in an earlier run; check it, then resume",
    Fault.WRONG_SETTING: "read back {read} for {told}",
    Fault.LEVEL_UNKNOWN: "the device that sets its level does not answer",
}
_ABORTS = {
    Abort.NOT_ON_A_LEASE: "it was not on a lease",
    Abort.COMMANDED: "it had to be commanded",
    Abort.LOST_TIMER_OR_SUPPLY: "it lost its timer or its supply",
}


def names(ids: list[str]) -> str:
    more = f" and {len(ids) - NAMED} more" if len(ids) > NAMED else ""
    return ", ".join(ids[:NAMED]) + more


def fault(found: ChargerFault) -> str:
    return _FAULTS[found.kind].format(read=describe(found.read_dbm), told=describe(found.told_dbm))


def abort(test: LeaseTest) -> str | None:
    return None if test.aborted_by is None else _ABORTS.get(test.aborted_by, test.news)


def charger_trouble(bound: EmissionBound, now_s: float, hint: str) -> str | None:
    """What is wrong with a charger itself, if anything."""
    if bound.is_faulty(now_s) and bound.fault is not None:
        is_drivers = bound.fault.kind is Fault.BARRED_BY_DRIVER
        text = bound.blocker if is_drivers and bound.blocker else fault(bound.fault)
    elif not bound.is_under_control(now_s):
        text = "not heard from yet" if bound.heard_s is None else "does not answer"
        text += f" ({hint or bound.blocker})" if hint or bound.blocker else ""
    elif bound.rules.is_leased and not bound.timer_works:
        return bound.blocker or "it does not confirm its timer; check its profile and firmware"
    else:
        return bound.blocker
    if eirp_w := bound.may_emit_w(now_s):
        until = "it reads back off" if bound.dark_by_s() == math.inf else "its lease is over"
        text += f"; counts as {describe(to_dbm(eirp_w))} until {until}"
    return text


def alarm(monitor: ProbeMonitor, limit_w_m2: float) -> str | None:
    if monitor.alarm is None:
        return None
    probe, over = monitor.probe, f"over the limit of {limit_w_m2:.3g} W/m2"
    if monitor.alarm is Alarm.MEAN_OVER_LIMIT:
        mean_w_m2 = (monitor.mean_share or 0.0) * limit_w_m2
        return f"probe {probe.id} averaged {mean_w_m2:.4g} W/m2 over {probe.average_s:g} s, {over}"
    if monitor.alarm is Alarm.TOP_OF_RANGE:
        over = f"the top of its range, so maybe {over}"
    return f"probe {probe.id} read {monitor.w_m2:.4g} W/m2, {over}"


def probe_trouble(monitor: ProbeMonitor, now_s: float, hint: str) -> str | None:
    """Why it holds its chargers, if it does."""
    name = f"probe {monitor.probe.id}"
    if not monitor.is_fresh(now_s):
        since = "yet" if monitor.w_m2 is None else f"for {monitor.probe.stale_s:g} s"
        return f"{name} is stale: no reading {since}" + (f" ({hint})" if hint else "")
    if not monitor.has_failed:
        return None
    if monitor.is_retesting:
        return f"{name} missed a change of power, and is being tested again at low power"
    return (
        f"{name} is frozen, covered or in a null: it did not answer a change of power; check it, "
        "or move it 10 cm or into a beam. It is tested again by itself, or at once on resume"
    )


def former_chargers(on: list[tuple[str, float]]) -> str:
    who, dark_by_s = names([name for name, _ in on]), max(at_s for _, at_s in on)
    if dark_by_s == math.inf:
        return (
            f"{who} of the earlier site file did not confirm off, and no timer ends its power; "
            "switch it off by hand, then resume"
        )
    return f"{who} of the earlier site file may still be on; waiting for its lease to end"
