"""The EIRP levels that a transmitter and its control give together, and their radii."""

from math import inf

from lrec_ctl.physics.radius import RadiusMap
from lrec_profiles.schema import ChargerProfile, Control, Transmitter

MIN_STEP_DB = 0.5
_ROUNDING_DB = 1e-6


def eirp_levels(
    transmitter: Transmitter, control: Control | None, chain_gain_db: float, max_dbm: float = inf
) -> tuple[float, ...]:
    """Rising. Empty where the control cannot reach the transmitter's range under `max_dbm`."""
    own = transmitter.levels()
    if control is None or control.type in ("direct", "switch"):
        possible = own[-1:] if control and control.type == "switch" else own
        return tuple(level for level in possible if level <= max_dbm)
    assert control.settings is not None
    sign = -1 if control.type == "attenuator" else 1
    reached = (round(sign * setting + chain_gain_db, 6) for setting in control.settings.values())
    kept: list[float] = []
    for level in sorted(reached, reverse=True):
        is_apart = not kept or kept[-1] - level >= MIN_STEP_DB - _ROUNDING_DB
        if is_apart and own[0] <= level <= min(own[-1], max_dbm):
            kept.append(level)
    return tuple(reversed(kept))


def radius_map(profile: ChargerProfile, frequency_hz: float) -> RadiusMap:
    receiver = profile.radius
    if receiver.table:
        return RadiusMap(tuple(receiver.table))
    return RadiusMap.friis(frequency_hz, receiver.gain_dbi, receiver.sensitivity_dbm)
