"""Whether an instrument's link is too slow for the lease, and what to tell the operator."""

import math
from collections import deque

# The controller wants each command confirmed within half a lease, and a cycle and the interlock's
# own round trip take half of that.
SHARE_OF_LEASE = 0.25
# A later read-back no longer closes an interlock, whatever the lease.
LONGEST_S = 1.0
# A short lease comes with a short cycle, which leaves more room. Under this, only warn.
BLOCKS_FROM_S = 0.75
IN_A_ROW = 3


class LinkDelay:
    def __init__(self, lease_s: float) -> None:
        self._lease_s = lease_s
        self._took_s = deque([0.0], maxlen=IN_A_ROW)
        # Staying off is better than a relay that opens and closes with every late reply.
        self.blocker: str | None = None

    def note(self, took_s: float) -> str | None:
        """Take how long a read-back took. Returns a warning while they all take too long."""
        self._took_s.append(took_s)
        allowed_s, usual_s = self._lease_s * SHARE_OF_LEASE, min(self._took_s)
        if max(self._took_s) <= max(allowed_s, BLOCKS_FROM_S):
            self.blocker = None
        if usual_s <= min(allowed_s, LONGEST_S):
            return None
        mend = f"raise lease_s to {math.ceil(usual_s / SHARE_OF_LEASE) + 1}, or use a faster link"
        if usual_s > LONGEST_S:
            mend = f"an interlock needs one under {LONGEST_S:g} s, so use a faster link"
        text = f"its link is too slow for the lease: a read-back takes {usual_s:.1f} s; {mend}"
        if usual_s > max(allowed_s, BLOCKS_FROM_S):
            self.blocker = self.blocker or text
        return text
