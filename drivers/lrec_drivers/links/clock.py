"""The clock for ages and leases.

Linux's monotonic clock stands still while the machine is suspended, so a reading from before a
suspend would look fresh after it. The boot-time clock keeps counting.
"""

import time

_BOOTTIME: int | None = getattr(time, "CLOCK_BOOTTIME", None)


def now_s() -> float:
    """Seconds since an arbitrary start. It never steps back, and counts time in suspend."""
    return time.monotonic() if _BOOTTIME is None else time.clock_gettime(_BOOTTIME)
