"""Every time that the kernel relies on, with its derivation. The site's own are in its file."""

# Chargers

# A lease counts this much longer than it is. A device's clock may be 3% slow, and 1 / 0.97 is
# 1.031; crystals are a thousand times better, but an RC oscillator is not.
CLOCK_SLACK = 1.031
# The longest that an interlock's command may follow the level's. It allows for a driver's hold
# of 0.5 s and a round trip of 0.5 s, and is added to that charger's lease.
MAX_RELAY_S = 1.0
# An instrument's last read-back says nothing of its level after a default lease.
LEVEL_KNOWN_S = 3.0
# A read-back may be this much older than its arrival: one way of the slowest supported link.
READ_BACK_AGE_S = 0.25
# A charger that disobeyed rests for longer than a default lease, so each try starts from off.
PAUSE_AFTER_FAULT_S = 5.0
DAY_S = 86_400.0


def in_touch_s(lease_s: float, cycle_s: float) -> float:
    """How long a confirmed command shows that a charger obeys.

    Half a lease leaves the other half for an off to arrive. Two and a half cycles let one
    command or reply be lost.
    """
    return max(lease_s / 2, 2.5 * cycle_s)


# Probes

# A reading may be this much older than its probe's own lag says: the slowest supported round trip.
TRANSIT_S = 0.5
# A reading confirms a step up only from this long after the probe's lag: one way of that trip.
STEP_SEEN_S = TRANSIT_S / 2
# The ramp heeds a high reading for two default cycles, in which a reboot shows in a read-back.
STEP_REMEMBERED_S = 1.0
# A probe gets this long to answer a change, beyond its lag: a transit, and a second for a probe
# that smooths with a time constant of 0.5 s to show 86% of it, and a margin.
ANSWER_WITHIN_S = 1.9
# A ramp takes its next step within two readings of a probe that reports every 3 s.
NEXT_STEP_WITHIN_S = 6.0
# After this long at exactly one value, power is dipped to ask whether the probe lives. A dip
# takes about 1 s at half power, so this costs 1% of the energy.
STEADY_S = 60.0
# A gap this long may be a replug or a swap. Lost messages and reconnections are shorter.
REPLUG_S = 10.0
# What was on the air is kept for the longest lag that a profile is likely to state, ten times over.
EMISSIONS_KEPT_S = 30.0
# Dark readings have settled once they stop falling for this long, which is nearly two time
# constants of such a probe. Next to nothing settles in two readings, and a falling background in
# the end.
SETTLE_S, NEGLIGIBLE_SETTLE_S, LONGEST_SETTLE_S = 0.9, 0.4, 8.0
# The background is the highest reading over this long, so no pause of a source lowers it.
BACKGROUND_WINDOW_S = 10.0
# An excess may fade by 3 dB a minute under power, so a shadow of some seconds hides little of it.
RECOVERY_DB_PER_S = 0.05

# Backoffs, as the first wait and the longest. Each try doubles the wait.

# A shadow passes in seconds. At the longest wait, tests of a dead probe use 48 switch-ons a day,
# a fifth of a relay's default allowance.
RETEST_S = (10.0, 1800.0)
# A measurement costs about 2 s of darkness: 3% of the energy at first, and 0.1% in the end.
REMEASURE_S = (60.0, 1800.0)
# A surplus may be a source that has just begun, so at first it waits no longer than a measurement.
SURPLUS_S = (2.0, 1800.0)
# A trial spends half of the margin, so it is rarer still: 12 a day in the end.
TRIAL_S = (60.0, 7200.0)
# Where retries are allowed, one is spent on a full trial after this long in the dark: before the
# first ordinary trial, and longer than most phone calls' bursts.
STUCK_S = 30.0
# A full trial may pass the limit for a reading, so retries pay for a second only after a long wait.
FULL_TRIAL_S = (300.0, 7200.0)
# After a `resume`, a plan gets this long to bring power before a trial does.
PLAN_WITHIN_S = 3.0
# A test or a trial is given up after this long: a relay's rest of 10 s, a plan and a ramp.
TEST_WITHIN_S = 20.0
# Before a retry all probes must have been under the limit for longer than a default lease, so
# that our own field is surely gone.
RETRY_AFTER_S = 5.0
HOUR_S = 3600.0

# Presence

# After an entry, chargers get this long at most to read back their lower levels: a driver's hold
# of 0.5 s and a round trip of 0.5 s. From then on the zone's probes trip at the zone's limit.
COME_DOWN_S = 1.0
# A start counts as an entry too, and its links must first open. After a default lease the last
# run's power is gone in any case.
START_COME_DOWN_S = 3.1
