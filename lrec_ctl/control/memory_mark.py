"""Decides when the kernel's memory has changed enough to be worth a write to an SD card."""

import math

from lrec_ctl.safety.kernel import Kernel

# Backgrounds and excesses are compared in steps of this share, well inside the default margin.
STEP = 0.02


def memory_mark(kernel: Kernel, now_s: float) -> object:
    """Equal marks mean that the stored memory will still do."""
    fleet, probes = kernel.fleet, kernel.probes
    limits_w_m2 = probes.limits.in_force(frozenset())
    return (
        kernel.is_winding_down,
        kernel.retries.may_retry,
        len(kernel.retries.counting_s(now_s)),
        len(fleet.former_chargers_on(now_s)),
        len(probes.former),
        tuple(fleet.in_service),
        sum(relay.switch_ons for relay in fleet.relays if relay.wears),
        [(b.is_barred, b.dark_by_s() > now_s + b.rules.on_for_s + 1) for b in fleet.bounds],
        [
            (
                monitor.has_failed,
                monitor.answers > 0,
                round(monitor.background.w_m2 / limits_w_m2[-1] / STEP),
                round(math.log(monitor.excess.value) / STEP),
            )
            for monitor in probes.monitors
        ],
    )
