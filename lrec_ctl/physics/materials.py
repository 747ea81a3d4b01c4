"""What a floor, wall or ceiling reflects and lets through, as a slab of ITU-R P.2040."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.radius import LIGHT_M_S
from lrec_ctl.physics.scene import Building, Material, Room

# The materials that a surface may be of. It reflects as the worst of them.
Surface = tuple[Material, ...]
ORDINARY: Surface = ("concrete", "brick", "plasterboard")

# Under 1 for what stands before the metal, and for its openings. Both are assumptions.
METAL_REFLECTANCE = 0.81
METAL_TRANSMITTANCE = 0.001
# Tables run over the cosine of the angle from the normal, in this many equal steps.
STEPS = 256
_COSINES = (np.arange(STEPS) + 0.5) / STEPS
_VACUUM_F_M = 8.8541878e-12


class _Slab(NamedTuple):
    """Its conductivity is `s_m * f_ghz ** exponent`."""

    thickness_m: float
    permittivity: float
    s_m: float
    exponent: float


_SLABS = {
    "concrete": _Slab(0.2, 5.24, 0.0462, 0.7822),
    "brick": _Slab(0.12, 3.91, 0.0238, 0.16),
    "plasterboard": _Slab(0.025, 2.73, 0.0085, 0.9395),
    "wood": _Slab(0.04, 1.99, 0.0047, 1.0718),
    "glass": _Slab(0.006, 6.31, 0.0036, 1.3394),
}


def surface(space: Building | Room, part: str) -> Surface:
    """Of the "walls", the "floor" or the "ceiling"."""
    return ORDINARY if part in space.assumed else (getattr(space, part),)


@lru_cache(maxsize=256)
def reflectance(materials: Surface, frequency_hz: float) -> Floats:
    """[STEPS], of the polarisation that reflects most: an antenna may be turned either way."""
    return np.asarray(polarised_reflectance(materials, frequency_hz)[0])


@lru_cache(maxsize=256)
def polarised_reflectance(materials: Surface, frequency_hz: float) -> Floats:
    """[2, STEPS]: with the electric field along the surface (TE), and at right angles to that."""
    return np.asarray(np.max([_shares(m, frequency_hz)[0] for m in materials], axis=0))


@lru_cache(maxsize=256)
def diffuse_reflectance(materials: Surface, frequency_hz: float) -> float:
    """Of power that comes from all sides, in both polarisations."""
    return max(_over_all_angles(_shares(m, frequency_hz)[0]) for m in materials)


@lru_cache(maxsize=256)
def transmittance(material: Material, frequency_hz: float) -> float:
    """The share of power that passes, as a mean over angles and polarisations."""
    return _over_all_angles(_shares(material, frequency_hz)[1])


def _over_all_angles(shares: Floats) -> float:
    return float((2 * _COSINES * shares).mean())


@lru_cache(maxsize=256)
def _shares(material: Material, frequency_hz: float) -> Floats:
    """[reflected or passed, TE or TM, STEPS]"""
    if material not in _SLABS:
        shares = (METAL_REFLECTANCE, METAL_TRANSMITTANCE) if material == "metal" else (0.0, 1.0)
        return np.asarray(np.ones((2, 2, STEPS)) * np.reshape(shares, (2, 1, 1)))
    slab = _SLABS[material]
    s_m = slab.s_m * (frequency_hz / 1e9) ** slab.exponent
    permittivity = slab.permittivity - 1j * s_m / (2 * np.pi * frequency_hz * _VACUUM_F_M)
    inside = np.sqrt(permittivity - 1 + _COSINES**2)
    outside = np.array([_COSINES, permittivity * _COSINES])
    face = (outside - inside) / (outside + inside)
    crossing = np.exp(-2j * np.pi * slab.thickness_m * inside * frequency_hz / LIGHT_M_S)
    echoes = 1 - (face * crossing) ** 2
    amplitudes = [face * (1 - crossing**2) / echoes, (1 - face**2) * crossing / echoes]
    return np.asarray(np.abs(amplitudes) ** 2)
