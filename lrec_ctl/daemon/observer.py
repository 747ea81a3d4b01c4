"""How logs, history and other surfaces follow the daemon."""

from lrec_ctl.control.signals import Input, Output
from lrec_ctl.control.snapshot import Snapshot


class Observer:
    """Called on the control loop, after packets are written. So it must only hand work over:
    no disk, no network and no lock that a slow thread may hold.
    """

    # What is wrong with it, for every status to show.
    warning: str | None = None

    def site_loaded(self, snapshot: Snapshot) -> None:
        """A new engine has begun, at the start or at a reload. This is its first snapshot."""

    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        """The engine took one input. There may be many thousands a second."""

    def cycled(self, snapshot: Snapshot) -> None:
        """A control cycle was completed, or the state or a power changed."""
