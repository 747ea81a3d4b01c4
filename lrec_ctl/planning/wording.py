"""Words that `plan` and `status` share. It imports nothing heavy, so that `stop` starts quickly."""

import math
from collections.abc import Iterable

NAMED = 8


def power_text(watts: float) -> str:
    for unit, size in (("W", 1.0), ("mW", 1e-3), ("uW", 1e-6)):
        if watts >= size * 0.9995:
            return f"{watts / size:.3g} {unit}"
    return f"{watts * 1e9:.3g} nW" if watts else "0"


def flat_text(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    for unit, size_s in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{math.floor(seconds / size_s)} {unit}"
    return f"{math.floor(seconds)} s" if seconds else "now"


def keep_out_caveat(balls: Iterable[tuple[str, float]]) -> str:
    """What every verdict must add, from each reachable keep-out's charger and size."""
    named = [f'{keep_out_m:g} m of "{charger}"' for charger, keep_out_m in balls]
    more = f", or in {len(named) - NAMED} more keep-outs" if len(named) > NAMED else ""
    where = ", ".join(named[:NAMED]) + more
    return f"the limit is NOT kept within {where}, where people can reach" if named else ""
