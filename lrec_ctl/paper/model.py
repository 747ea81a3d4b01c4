"""The paper's network and charging law. Everything here is dimensionless."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lrec_ctl.arrays import Floats
from lrec_profiles.errors import InputError

# Points of the plane as x + iy, which keeps the geometry of circles short.
Points = NDArray[np.complex128]

# A disc reaches this many radii, so that rounding does not lose a point on its rim.
REACH = 1 + 1e-12
# Radiation up to this multiple of rho is safe: optima sit exactly on rho.
TOLERANCE = 1 + 1e-9
# Inside this range no product in the model overflows.
SMALLEST, LARGEST = 1e-30, 1e30
# Solving holds several tables with a row for each charger, of this many cells in all.
MAX_PAIRS = 25_000_000


def _frozen(values: ArrayLike) -> Floats:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


class Instance:
    """Chargers and nodes, as rows of (x, y). Radiation counts in [0, width] x [0, height].

    Geometry is cached, so make a new instance rather than change one.
    """

    def __init__(
        self,
        area: Sequence[float],
        chargers: ArrayLike,
        energies: ArrayLike,
        nodes: ArrayLike,
        capacities: ArrayLike,
        *,
        alpha: float = 1.0,
        beta: float = 1.0,
        gamma: float = 0.1,
        rho: float = 0.2,
    ) -> None:
        self.area: Final = _frozen(area)
        self.chargers: Final = _frozen(chargers if np.size(chargers) else np.empty((0, 2)))
        self.energies: Final = _frozen(energies)
        self.nodes: Final = _frozen(nodes if np.size(nodes) else np.empty((0, 2)))
        self.capacities: Final = _frozen(capacities)
        self.alpha: Final = alpha
        self.beta: Final = beta
        self.gamma: Final = gamma
        self.rho: Final = rho
        if problems := list(self._problems()):
            raise InputError(*problems)
        self.check_size()
        if self.beta == 0 and (touching := np.argwhere(self.distances < SMALLEST)).size:
            raise InputError(
                f"beta: 0 makes the rate infinite, as nodes[{touching[0, 1]}] is on "
                f"chargers[{touching[0, 0]}]; use a positive beta or move the node"
            )

    def check_size(self, points: int = 0, steps: int = 0) -> None:
        chargers = len(self.energies)
        counts = {"chargers": chargers, "nodes": len(self.capacities)}
        counts |= {"sample points": points, "steps": steps}
        if chargers * sum(counts.values()) > MAX_PAIRS:
            terms = " + ".join(f"{count:,} {name}" for name, count in counts.items() if count)
            raise InputError(
                f"too large: {chargers:,} chargers times ({terms}) is over the limit of "
                f"{MAX_PAIRS:,}; use fewer, or solve parts of the area apart"
            )

    def _problems(self) -> Iterator[str]:
        if self.area.shape != (2,):
            yield "area: must be [width, height]"
        yield from out_of_range("area[{}]", self.area)
        for name in ("alpha", "gamma"):
            yield from out_of_range(name, getattr(self, name), may_be_zero=False)
        for name in ("beta", "rho"):
            yield from out_of_range(name, getattr(self, name))
        for name, places, amount, amounts in (
            ("chargers", self.chargers, "energy", self.energies),
            ("nodes", self.nodes, "capacity", self.capacities),
        ):
            if amounts.ndim != 1 or places.shape != (len(amounts), 2):
                yield f"{name}: must be rows of (x, y), with one {amount} for each"
                continue
            yield from out_of_range(f"{name}[{{}}].{amount}", amounts)
            for row, axis in np.argwhere(~(np.abs(places) <= LARGEST)):
                yield f"{name}[{row}].{'xy'[axis]}: must be a finite number, at most {LARGEST:g}"

    @cached_property
    def centres(self) -> Points:
        return self.chargers[:, 0] + 1j * self.chargers[:, 1]

    @cached_property
    def distances(self) -> Floats:
        """From each charger (row) to each node (column)."""
        offsets = self.chargers[:, None] - self.nodes
        return np.hypot(offsets[..., 0], offsets[..., 1])

    @cached_property
    def spacings(self) -> Floats:
        """From each charger to each charger."""
        return np.abs(self.centres[:, None] - self.centres)

    @cached_property
    def farthest(self) -> Floats:
        """The paper's r_max: from each charger to the area's farthest corner."""
        sides = np.maximum(np.abs(self.chargers), np.abs(self.chargers - self.area))
        return np.hypot(sides[:, 0], sides[:, 1])

    def nearest_in_area(self, points: Points) -> Points:
        nearest = np.empty_like(points)
        np.minimum(np.maximum(points.real, 0), self.area[0], out=nearest.real)
        np.minimum(np.maximum(points.imag, 0), self.area[1], out=nearest.imag)
        return nearest

    def power(self, radii: Floats, distances: Floats) -> Floats:
        """Equation 1, broadcast: alpha r^2 / (beta + d)^2 within the radius, else 0."""
        # With beta 0 the peak is infinite, but a charger that is off still gives 0, not 0/0.
        with np.errstate(over="ignore"):
            ratio = radii / (distances + (self.beta or math.ulp(0)))
            return self.alpha * ratio * ratio * (distances <= radii * REACH)

    def rates(self, radii: Floats) -> Floats:
        """From each charger to each node, while the one has energy and the other has room."""
        return self.power(radii[:, None], self.distances)

    def checked_radii(self, radii: ArrayLike) -> Floats:
        array = np.array(radii, dtype=float)
        if array.shape != self.energies.shape:
            raise InputError(
                f"radii: must be one for each charger, so {len(self.energies)}, not {array.size}"
            )
        if problems := list(out_of_range("radii[{}]", array, smallest=0, largest=LARGEST**3)):
            raise InputError(*problems)
        return array


def out_of_range(
    field: str,
    values: ArrayLike,
    may_be_zero: bool = True,
    smallest: float = SMALLEST,
    largest: float = LARGEST,
) -> Iterator[str]:
    """A message for each bad value. `field` may hold {} for the value's index."""
    for index, value in enumerate(np.ravel(values)):
        if value < 0 or (value == 0 and not may_be_zero):
            wanted = "0 or more" if may_be_zero else "above 0"
        elif value != 0 and not smallest <= value <= largest:
            wanted = f"a number from {smallest:g} to {largest:g}"
        else:
            continue
        yield f"{field.format(index)}: must be {wanted}, not {value:g}"


def time_bound(instance: Instance) -> float:
    """Lemma 1's T*: no fixed radii charge for longer. Infinite when a node is on a charger."""
    if not instance.distances.size:
        return 0.0
    nearest, farthest = float(instance.distances.min()), float(instance.distances.max())
    if nearest < SMALLEST:
        return math.inf
    most = float(max(instance.energies.max(), instance.capacities.max()))
    return ((instance.beta + farthest) / nearest) ** 2 / instance.alpha * most


def random_instance(seed: int, chargers: int = 10, nodes: int = 100, side: float = 5.0) -> Instance:
    """A uniform deployment: chargers of energy 10 and nodes of capacity 1 in a square."""
    rng = np.random.default_rng(seed)
    return Instance(
        area=(side, side),
        chargers=rng.uniform(0, side, (chargers, 2)),
        energies=np.full(chargers, 10.0),
        nodes=rng.uniform(0, side, (nodes, 2)),
        capacities=np.ones(nodes),
    )
