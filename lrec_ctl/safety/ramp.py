"""Raises power in steps that the probes can confirm before a surprise passes the limit."""

import math
from bisect import bisect_left
from statistics import fmean

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.safety.probes.group import Probes
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from lrec_ctl.safety.probes.proportion import FIELD_GROWTH
from lrec_ctl.safety.timing import STEP_REMEMBERED_S, STEP_SEEN_S, TRANSIT_S

# Shares of the target to try: 0 to 30 dB under it, in half decibels.
TARGET_SHARES = [10 ** (-half_db / 20) for half_db in range(61)]
# A step up leaves room for a field this many times the prediction (4 dB).
SURPRISE = 2.5
# Once a probe has seen this part of each charger's target, the room left is 1 dB over what it saw.
KNOWN_PART = 0.3
SMALL_SURPRISE = 1.25
# A noisy probe confirms a step with the mean of this many readings.
NOISY_READINGS = 3
# A probe that may saturate gets a second step this much above its first, with a level to spare.
SECOND_STEP = FIELD_GROWTH * 1.15


def ceilings_w_m2(
    target_w: Floats,
    headroom: float,
    limits_w_m2: list[float],
    probes: Probes,
    field: Field,
    now_s: float,
) -> tuple[Floats, Floats | None]:
    """The highest prediction at each probe that the next step up may bring.

    The first allows for a surprise. The second trusts the readings so far, and is for a step that
    cannot be made smaller; it is None until the probes have seen the last step. `headroom` is how
    many times the target's field would reach the limit at the worst point.
    """
    wary, trusting = np.full((2, len(probes.monitors)), np.inf)
    seen_all = True
    predict = field.at_probes_w_m2
    at_target = predict(target_w).tolist()
    for index, monitor in enumerate(probes.monitors):
        if not monitor.permits_power(now_s):
            continue
        readings = list(monitor.samples)[-NOISY_READINGS if monitor.noise.is_noisy else -1 :]
        then = probes.emissions.since(readings[0][0] - monitor.probe.lag_s - STEP_SEEN_S)
        seen_w = np.min([emission.surely_w for emission in then], axis=0)
        seen = predict(seen_w)[index]
        # A probe that stands aside speaks for the worst point too, which reaches the limit first.
        limit_w_m2, background_w_m2 = limits_w_m2[index], monitor.background.w_m2
        noise_w_m2 = monitor.excess.noise_w_m2
        most_w_m2 = min(limit_w_m2 - background_w_m2, noise_w_m2 + headroom * at_target[index])
        ours_w_m2 = max(monitor.heading_w_m2(), fmean(w for _, w in readings)) - background_w_m2
        on_air = probes.emissions.latest.least[index], probes.emissions.latest.most[index]
        room = -math.inf if _must_wait(monitor, seen, on_air) else most_w_m2 - ours_w_m2
        surprise = SURPRISE
        known = predict(np.minimum(target_w, seen_w / KNOWN_PART))[index]
        if seen > 0 and known >= 0.95 * at_target[index]:
            # The rest is more of the same chargers, whose strength here has been seen.
            surprise = min(SURPRISE, SMALL_SURPRISE * max(1.0, ours_w_m2 / seen))
        excess = monitor.excess.faded if probes.challenges.trial else monitor.excess.value
        wary[index] = seen + room / max(surprise, monitor.excess.value)
        trusting[index] = seen + room / excess
        if seen > 0 and monitor.awaits_second_step:
            wary[index] = min(wary[index], SECOND_STEP * seen)
        elif not seen and monitor.is_unproven and background_w_m2 < monitor.response.must_see_w_m2:
            # So that the second leaves room too, unless the first would be lost in a background.
            wary[index] /= SECOND_STEP
        # A passing shadow, or a charger that reboots, does not undo what the probe has just shown.
        stronger = _lately_stronger(probes, index, background_w_m2 + noise_w_m2)
        if ours_w_m2 > seen + noise_w_m2 and seen > 0:
            stronger = max(stronger, ours_w_m2 / seen)
        if stronger > 1:
            # It may be noise, so the budget does not know of it yet. Keep half the margin anyway.
            cap_w_m2 = most_w_m2 * math.sqrt(probes.model) / stronger
            wary[index] = min(wary[index], cap_w_m2)
            trusting[index] = min(trusting[index], cap_w_m2)
        visible_w_m2, mean_w_m2 = monitor.response.visible_w_m2, field.probe_gains[index] @ target_w
        if seen > 0 and not monitor.is_trusted and mean_w_m2 >= visible_w_m2:
            # Its silence is no room. Go only as far as it must answer.
            wary[index] = min(wary[index], at_target[index] * visible_w_m2 / mean_w_m2)
        seen_all = seen_all and len(then) == 1
    return wary, trusting if seen_all else None


def _lately_stronger(probes: Probes, index: int, allowed_w_m2: float) -> float:
    """The highest recent reading, less what is allowed for, over the highest recent prediction."""
    monitor = probes.monitors[index]
    since_s = monitor.read_s - STEP_REMEMBERED_S
    peak_w_m2 = max(w_m2 for at_s, w_m2 in monitor.samples if at_s >= since_s)
    lately = probes.emissions.since(since_s - monitor.probe.lag_s - TRANSIT_S)
    predicted_w_m2 = max(emission.predicted[index] for emission in lately)
    return (peak_w_m2 - allowed_w_m2) / predicted_w_m2 if predicted_w_m2 else 0.0


def _must_wait(monitor: ProbeMonitor, seen_w_m2: float, on_air_w_m2: tuple[float, float]) -> bool:
    if monitor.is_in_question:
        return True
    if seen_w_m2 > 0:
        return monitor.has_failed  # A retest goes no higher than its first step.
    # The first step is its test, which needs readings to compare with.
    return not monitor.is_trusted and not monitor.response.is_settled_under(*on_air_w_m2)


def step_up(
    present: Ints,
    target: Ints,
    table: PowerLevels,
    field: Field,
    wary_w_m2: Floats,
    trusting_w_m2: Floats | None,
) -> Ints:
    """The next levels on the way from `present` up to `target`, under the probes' ceilings."""

    def fits(levels: Ints, ceilings_w_m2: Floats) -> bool:
        return bool((field.at_probes_w_m2(table.at(levels)) <= ceilings_w_m2).all())

    def backed_off(factor: float) -> Ints:
        return np.maximum(present, table.rounded_down(table.at(target) * factor))

    # All rise together, so that what a probe shows of one step holds for the next.
    first = bisect_left(TARGET_SHARES, True, key=lambda factor: fits(backed_off(factor), wary_w_m2))
    levels = backed_off(TARGET_SHARES[first]) if first < len(TARGET_SHARES) else present
    if trusting_w_m2 is None or (levels > present).any():
        return levels
    # Steps are coarse here, as with on/off chargers: take those that fit, or else a single one.
    for ceilings_w_m2 in (wary_w_m2, trusting_w_m2):
        for charger in np.flatnonzero(target > present):
            tried = levels.copy()
            tried[charger] += 1
            if fits(tried, ceilings_w_m2):
                levels = tried
                if ceilings_w_m2 is trusting_w_m2:
                    break
        if (levels > present).any():
            break
    return levels
