"""Refuses work that cannot fit in this machine's memory, before it is begun."""

import math
import re
from contextlib import suppress
from pathlib import Path

from lrec_profiles.errors import InputError

_MEMORY_INFO = Path("/proc/meminfo")
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def require_memory(least_bytes: int, work: str, chargers: int, nodes: int) -> None:
    """`least_bytes` must err low, so that nothing is refused that would have worked."""
    if least_bytes > (limit_bytes := memory_limit_bytes()):
        raise InputError(
            f"{work} {chargers:,} chargers and {nodes:,} nodes takes at least "
            f"{least_bytes / 1e6:,.0f} MB of memory, which is over the limit of "
            f"{limit_bytes / 1e6:,.0f} MB here; split the site, or use a machine with more"
        )


def memory_limit_bytes() -> float:
    """The most that this process could get, with swap. Infinite where the system does not say."""
    limits = [math.inf]
    with suppress(ImportError):
        import resource  # Windows has none.

        caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [cap for cap in caps if cap != resource.RLIM_INFINITY]
    with suppress(OSError, KeyError, ValueError):  # A container with no limit says "max".
        sizes_kb = dict(re.findall(r"(\w+): +(\d+) kB", _MEMORY_INFO.read_text()))
        swap_bytes = 1024 * int(sizes_kb["SwapTotal"])
        limits.append(1024 * int(sizes_kb["MemTotal"]) + swap_bytes)
        limits.append(int(_CONTAINER_LIMIT.read_text()) + swap_bytes)
    return min(limits)
