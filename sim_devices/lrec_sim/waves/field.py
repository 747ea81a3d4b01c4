"""Each charger's power density anywhere in a building, for one watt of EIRP."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from lrec_sim.antenna import frame, gain, main_lobe_deg
from lrec_sim.spec import ChargerSpec, EnclosureSpec, Floats
from lrec_sim.waves.arrivals import Arrivals, Source
from lrec_sim.waves.furniture import BRIGHTEST_PIECES, FurnitureScatter, place_pieces
from lrec_sim.waves.images import Images
from lrec_sim.waves.materials import Singles
from lrec_sim.waves.walls import Walls

# Points are taken in batches whose arrays stay in the processor's cache.
BATCH_WORK = 30_000
BATCH_TERMS = 200_000
# `around` leaves out the faintest waves, which together hold this share of the reflected power.
NEGLECTED = 0.02


def source_of(charger: ChargerSpec) -> Source:
    """Without a stated polarisation, a beam's is upright in its own frame, and any other's too."""
    antenna = charger.antenna
    x, y, z = antenna.polarisation or (frame(antenna)[2] if main_lobe_deg(antenna) else (0, 0, 1))
    polarisation = float(x), float(y), float(z)
    return Source(charger.position, charger.frequency_hz, polarisation, partial(gain, antenna))


class Waves:
    def __init__(
        self,
        enclosures: tuple[EnclosureSpec, ...],
        sources: Sequence[Source],
        furniture: float = 0.0,
        seed: int = 0,
        most_bounces: int = 99,
    ) -> None:
        self._walls, self._sources = Walls(enclosures), sources
        self._furniture, self._seed, self._most_bounces = furniture, seed, most_bounces
        self._pieces = place_pieces(self._walls, np.random.default_rng(seed))
        self._traced = lru_cache(maxsize=256)(self._trace)
        self._remembered = lru_cache(maxsize=256)(self._sum)

    def w_m2_per_w(self, source: int, points: Floats) -> Floats:
        """The result is kept for the next caller: do not write to it."""
        return self._remembered(source, np.asarray(points, dtype=float).tobytes())

    def work_per_point(self, source: int) -> int:
        """About how many waves reach a point."""
        images, scatter = self._traced(int(source))
        return images.work_per_point + (BRIGHTEST_PIECES if scatter else 0)

    def around(self, source: int, centres: Floats, shifts_m: Singles) -> Floats:
        """A quick estimate, by [centre, shift], for shifts by [centre, shift, axis].

        Each wave keeps the polarisation and the losses that it has at the centre. Its phase is
        exact, so peaks are in their true places.
        """
        rad_per_m = np.float32(self._sources[source].rad_per_m)

        def shifted(arrivals: Arrivals, rows: slice) -> np.ndarray:
            strongest, shifts = _strongest(arrivals), shifts_m[rows]
            result = np.empty(shifts.shape[:2])
            size = max(BATCH_TERMS // (shifts.shape[1] * strongest.path_m.shape[1]), 1)
            for part in (slice(start, start + size) for start in range(0, len(shifts), size)):
                result[part] = _shifted(strongest, part, shifts[part], rad_per_m)
            return result

        return self._in_batches(source, centres, shifted)

    def _sum(self, source: int, packed: bytes) -> Floats:
        def total(arrivals: Arrivals, _: slice) -> np.ndarray:
            return np.asarray((np.abs(arrivals.field.sum(axis=2)) ** 2).sum(axis=0))

        return self._in_batches(source, np.frombuffer(packed).reshape(-1, 3), total)

    def _trace(self, index: int) -> tuple[Images, FurnitureScatter | None]:
        walls, source = self._walls, self._sources[index]
        images = Images(walls, source, self._most_bounces)
        if not self._furniture:
            return images, None
        rng = np.random.default_rng([self._seed, index])
        return images, FurnitureScatter(walls, source, images, self._pieces, self._furniture, rng)

    def _in_batches(
        self, source: int, points: Floats, reduce: Callable[[Arrivals, slice], np.ndarray]
    ) -> Floats:
        if not len(points):
            return np.zeros(0)
        images, scatter = self._traced(int(source))
        xy, size, results = (
            self._walls.off_walls(points),
            max(BATCH_WORK // images.work_per_point, 8),
            [],
        )
        for rows in (slice(start, start + size) for start in range(0, len(points), size)):
            parts = [part.arrivals(xy[rows], points[rows, 2]) for part in (images, scatter) if part]
            arrivals = Arrivals(
                np.concatenate([part.field for part in parts], axis=-1),
                np.concatenate([part.offset_m for part in parts], axis=-1),
                np.concatenate([part.path_m for part in parts], axis=-1),
            )
            results.append(reduce(arrivals, rows))
        return np.concatenate(results).astype(float)


def _strongest(arrivals: Arrivals) -> Arrivals:
    w_m2 = arrivals.w_m2()
    order = np.argsort(-w_m2, axis=1)
    reflected = np.cumsum(np.take_along_axis(w_m2, order, axis=1)[:, 1:], axis=1)
    needed = (reflected < (1 - NEGLECTED) * reflected[:, -1:]).sum(axis=1)
    at = np.arange(len(order))[:, None], order[:, : int(needed.mean()) + 2]
    return Arrivals(arrivals.field[:, *at], arrivals.offset_m[:, *at], arrivals.path_m[at])


def _shifted(arrivals: Arrivals, rows: slice, shifts_m: Singles, rad_per_m: np.float32) -> Singles:
    path_m = arrivals.path_m[rows, None]
    new_m = shifts_m @ (2 * arrivals.offset_m[:, rows].transpose(1, 0, 2))
    new_m += path_m**2
    new_m += (shifts_m**2).sum(axis=2, keepdims=True)
    new_m = np.sqrt(np.maximum(new_m, 1e-6, out=new_m), out=new_m)
    radians = (new_m - path_m) * rad_per_m
    # Real and imaginary parts side by side, by [centre, wave, axis].
    field = np.ascontiguousarray((arrivals.field[:, rows] * path_m[:, 0]).transpose(1, 2, 0))
    total = (np.cos(radians) / new_m) @ field.view(np.float32)
    total += (np.sin(radians) / new_m) @ (field * np.complex64(-1j)).view(np.float32)
    return np.asarray(np.einsum("ijk,ijk->ij", total, total))
