"""Why the kernel keeps power down, as data. The sentences are in `control/wording.py`."""

from dataclasses import dataclass
from enum import Enum, auto


class Fault(Enum):
    """What a charger did wrong."""

    ABOVE_ITS_LEVEL = auto()
    BELOW_ITS_LEVEL = auto()
    ON_UNASKED = auto()
    STAYED_OFF = auto()
    LEASE_ENDED = auto()
    LEASE_NOT_SEEN_TO_END = auto()
    # Its driver found a fault that trying again would only repeat.
    BARRED_BY_DRIVER = auto()
    BARRED_EARLIER = auto()
    # Of an instrument behind an interlock.
    WRONG_SETTING = auto()
    LEVEL_UNKNOWN = auto()


@dataclass(frozen=True, slots=True)
class ChargerFault:
    kind: Fault
    read_dbm: float | None = None
    told_dbm: float | None = None


class Alarm(Enum):
    """Why a probe trips."""

    OVER_LIMIT = auto()
    MEAN_OVER_LIMIT = auto()
    TOP_OF_RANGE = auto()


class AllOff(Enum):
    """Why no charger may emit."""

    # Starting, tripped or stopped.
    STATE = auto()
    WINDING_DOWN = auto()
    # A charger of an earlier site file may still be on, and no certificate knows of it.
    FORMER_CHARGER = auto()
    MEASURING_BACKGROUND = auto()


class Shortfall(Enum):
    """Why levels are under the plan's."""

    BUDGET = auto()
    PROBE_TEST = auto()
    UNCONFIRMED_CHARGER = auto()
    RAMP = auto()


class Abort(Enum):
    """What cut a lease test short."""

    NOT_ON_A_LEASE = auto()
    COMMANDED = auto()
    LOST_TIMER_OR_SUPPLY = auto()
    # Its driver or its link had news, which is in the test's `news`.
    NEWS = auto()
