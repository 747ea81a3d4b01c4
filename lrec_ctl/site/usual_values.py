"""The range that each number of a site file has in real rooms, and the mistakes that leave it."""

from dataclasses import dataclass
from math import inf

from lrec_profiles.quantities import parse_quantity

_UNIT_NAMES = {"ft": "feet", "in": "inches", "cm": "centimetres", "mm": "millimetres"} | {
    "ms": "milliseconds",
    "min": "minutes",
    "h": "hours",
    "rad": "radians",
}


@dataclass(frozen=True, slots=True)
class Bound:
    """Beyond `value`, a number is a likely mistake."""

    value: float
    # Follows the number, and says what is odd or at stake. "{}" stands for the number.
    why: str
    # The units that it may have been typed in.
    units: tuple[str, ...] = ()
    # The mend for a mistake that is not one of those units.
    otherwise: str = "check it"
    # Up to here it is rare but real, and writing its unit says that it is meant.
    rare_until: float | None = None


@dataclass(frozen=True, slots=True)
class Usual:
    low: Bound | None = None
    high: Bound | None = None
    # Where a value lands once the right unit is put to it.
    typical: tuple[float, float] | None = None
    zero_is_usual: bool = False

    def judge(self, value: float, unit: str | None, has_unit: bool) -> tuple[str, str] | None:
        """What is odd about a value, and the mend. `unit` is that of its key."""
        low, high = self.low.value if self.low else -inf, self.high.value if self.high else inf
        bound = self.low if value < low else self.high if value > high else None
        if bound is None or (value == 0 and self.zero_is_usual):
            return None
        ends = sorted((bound.value, bound.value if bound.rare_until is None else bound.rare_until))
        is_rare = bound.rare_until is not None and ends[0] <= value <= ends[1]
        if is_rare and has_unit:
            return None
        first, last = self.typical or (low, high)
        mends = [
            f'if it is in {_UNIT_NAMES.get(other, other.partition(" ")[0])}, write "{text}" '
            f"({float(f'{meant:.3g}'):g} {unit})"
            for other in (bound.units if unit and not has_unit else ())
            if (meant := _converted(text := f"{value:.12g} {other}", unit or "")) is not None
            and first <= meant <= last
        ]
        if not mends or bound.otherwise != "check it":
            mends.append(bound.otherwise)
        if is_rare:
            mends.append(f'if it is right, write "{value:g} {unit}"')
        return bound.why.replace("{}", f"{value:g}"), "; ".join(mends)


def _converted(text: str, unit: str) -> float | None:
    try:
        return parse_quantity(text, unit)
    except ValueError:
        return None


def _time(low_s: float, high_s: float) -> Usual:
    return Usual(
        Bound(low_s, "which is very short", ("min", "h"), rare_until=0),
        Bound(high_s, "which is very long", ("ms",), rare_until=inf),
        zero_is_usual=True,
    )


_LENGTHS = ("ft", "in", "cm", "mm")
_RATIO = "if it is a ratio, write it in dB"
_WEAKER = "which makes the field seem weaker than it is"
# The lowest ceilings are 7 ft high, and few rooms are over 6.5 m.
_MOUNTING = Bound(6.5, "higher than most ceilings", _LENGTHS, rare_until=30)
_BEAM = Usual(
    Bound(6.3, "narrower than a charger's beam", ("rad",), rare_until=3.2), typical=(6.3, 360)
)
_ANTENNA = Bound(25, "more than an indoor antenna has", otherwise=_RATIO, rare_until=45)

CHARGER_Z = Usual(
    Bound(0.01, "not above the floor", otherwise="write its height above the floor", rare_until=0),
    _MOUNTING,
    typical=(1.2, 12),
)
DEVICE_Z = Usual(
    Bound(-1, "below the floor", otherwise="write its height above the floor"),
    Bound(30, "higher than any ceiling", _LENGTHS[1:]),
    typical=(0.2, 4),
)
_NODE = {
    "capacity_j": Usual(
        Bound(
            1e-5, "too little to send one packet", ("Wh", "kWh"), 'for farads write "1 mF at 3 V"'
        ),
        Bound(
            1000, "more than a charger fills in weeks", ("mAh at 3.7 V", "mJ", "uJ"), rare_until=1e6
        ),
        typical=(0.01, 3e5),
    ),
    "drain_w": Usual(
        Bound(1e-9, "less than a sleeping chip draws", ("dBm", "mW")),
        Bound(0.009, "more than RF harvesting gives", ("mW", "uW"), rare_until=0.1),
        typical=(1e-7, 0.05),
        zero_is_usual=True,
    ),
    "gain_dbi": Usual(
        Bound(-20, "less than any antenna has", otherwise="is it the sensitivity, in dBm?"),
        Bound(15, "more than a node's antenna has", otherwise=_RATIO, rare_until=30),
    ),
}
_CEILING = {"ceiling_m": Usual(Bound(1, "lower than a room"), _MOUNTING, typical=(2, 12))}

# By table, then by key.
USUAL: dict[str, dict[str, Usual]] = {
    "site": {
        "height_m": Usual(
            Bound(1.5, "so heads are unprotected", (), "write the height of people", rare_until=0),
            Bound(4, "taller than people are", _LENGTHS, rare_until=30),
            typical=(1.2, 4),
        )
    },
    "building": _CEILING,
    "room": _CEILING,
    "mount": {"z_m": CHARGER_Z},
    "exposure": {
        "margin_db": Usual(
            high=Bound(15, "which leaves next to no power", (), "20% is 1 dB", rare_until=inf)
        ),
        "reflection": Usual(
            Bound(1, "less than in free space", otherwise="write a factor, such as 2.56"),
            Bound(16, "more than any ground gives", otherwise="write a factor, not a percentage"),
        ),
    },
    "charger": {
        "keep_out_m": Usual(
            high=Bound(2.5, "so the limit is not kept within {} m of it", _LENGTHS, rare_until=10),
            typical=(0.15, 1.6),
        ),
        "frequency_mhz": Usual(
            Bound(100, "below the bands of RF chargers", ("GHz",), rare_until=6.5),
            Bound(6000, "above the usual bands of chargers", ("kHz", "Hz"), rare_until=1e5),
            typical=(100, 1e5),
        ),
        "beam_width_deg": _BEAM,
        "vertical_beam_width_deg": _BEAM,
        "front_to_back_db": Usual(
            Bound(0, "but a loss is positive", otherwise="drop the minus sign"),
            Bound(40, "more than a real antenna has", otherwise=_RATIO, rare_until=60),
        ),
        "energy_j": Usual(
            Bound(200, "which lasts a minute or so", ("Wh",), rare_until=0),
            Bound(1e8, "more than a battery holds", ("mJ",), "leave it out on mains"),
            typical=(200, 1e8),
            zero_is_usual=True,
        ),
        "max_eirp_dbm": Usual(
            Bound(10, "too little to charge anything", ("W",), rare_until=-inf),
            Bound(60, "which caps nothing", ("mW",)),
        ),
        "source_dbm": Usual(
            Bound(-30, _WEAKER, otherwise="check its sign", rare_until=-inf),
            Bound(45, "more than an attenuator takes", ("mW",), rare_until=60),
        ),
        "amplifier_gain_db": Usual(
            Bound(0, _WEAKER, otherwise="a gain is positive, so drop the minus sign"),
            Bound(70, "more than an amplifier has", otherwise=_RATIO),
        ),
        "cable_loss_db": Usual(
            Bound(0, "but a loss is positive", otherwise="drop the minus sign"),
            Bound(10, _WEAKER, (), "is it per 100 m, or a percentage?", rare_until=inf),
        ),
        "antenna_gain_dbi": Usual(
            Bound(0, _WEAKER, otherwise="check its sign", rare_until=-10), _ANTENNA
        ),
        "min_dwell_s": _time(0, 450),
    },
    "node": _NODE,
    "node_table": _NODE,
    "probe": {"stale_s": _time(0, 60), "average_s": _time(0, 360)},
    "presence": {"stale_s": _time(0, 86_400)},
    "zone": {"vacant_after_s": _time(30, 28_800)},
    "control": {
        "horizon_s": _time(10, 86_400),
        "cycle_s": _time(0, 5),
        "lease_s": _time(0, 60),
        "silent_s": _time(10, 28_800),
        "wake_every_s": _time(30, 86_400),
        "wake_s": _time(0, 3600),
        "turn_s": _time(5, 3600),
    },
    "history": {
        "max_mb": Usual(
            Bound(5, "which holds very little", otherwise="write megabytes: 1 GB is 1000"),
            Bound(1e5, "more than a gateway's disk", otherwise="write megabytes, not kB or bytes"),
        ),
        "batch_s": _time(0, 450),
    },
    # Of any device. A probe's gain that is too high makes its readings too low.
    "options": {
        "antenna_gain_dbi": Usual(high=_ANTENNA),
        "cable_loss_db": Usual(Bound(0, "but a loss is positive", otherwise="drop the minus sign")),
        "span_mhz": Usual(
            Bound(2, "which is very narrow", ("GHz",)),
            Bound(200, "which is very wide", ("kHz", "Hz")),
        ),
        "full_v": Usual(high=Bound(60, "more than a node has", otherwise="write volts, not mV")),
    },
}
