"""What a wall, a floor or a ceiling does to a wave."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lrec_sim.spec import LIGHT_M_S, Material

VACUUM_F_M = 8.8541878e-12
# Coefficients are tabled at this many even steps of the cosine of incidence, from 0 to 1.
STEPS = 512
REFLECTED, PASSED = 0, 1
TE, TM = 0, 1

Phasors = NDArray[np.complex64]
Singles = NDArray[np.float32]

# The electrical constants are those of ITU-R P.2040, which starts at 1 GHz.
MATERIALS = {
    "concrete": Material(0.2, 5.24, 0.0462, 0.7822),
    "brick": Material(0.12, 3.91, 0.0238, 0.16),
    "plasterboard": Material(0.025, 2.73, 0.0085, 0.9395),
    "wood": Material(0.04, 1.99, 0.0047, 1.0718),
    "glass": Material(0.006, 6.31, 0.0036, 1.3394),
    # Bare metal would ring for ever. The loss stands for a real room's contents and openings.
    "metal": Material(mirror=0.9),
    "open": Material(),
}


@lru_cache(maxsize=256)
def coefficients(material: Material, frequency_hz: float) -> Phasors:
    """Factors on the electric field, by [REFLECTED or PASSED, TE or TM, `step`].

    A reflection's apply to the mirrored field, so a perfect conductor has -1 for both.
    """
    table = np.zeros((2, 2, STEPS + 1), dtype=np.complex64)
    if material.mirror:
        table[REFLECTED] = -material.mirror
        return table
    cos = np.maximum(np.linspace(0, 1, STEPS + 1), 1e-6)
    siemens_m = material.conductivity_s_m * (frequency_hz / 1e9) ** material.conductivity_exponent
    permittivity = material.permittivity - 1j * siemens_m / (math.tau * frequency_hz * VACUUM_F_M)
    inner = np.sqrt(permittivity - 1 + cos**2)
    face = np.array(
        [(cos - inner) / (cos + inner), (inner - permittivity * cos) / (inner + permittivity * cos)]
    )
    thickness_rad = math.tau * frequency_hz / LIGHT_M_S * material.thickness_m
    there_and_back = np.exp(-2j * thickness_rad * inner)
    echoes = 1 - face**2 * there_and_back
    table[REFLECTED] = face * (1 - there_and_back) / echoes
    # Both faces lie on the wall's line, so the rooms on either side keep their sizes.
    table[PASSED] = (1 - face**2) * np.exp(-1j * thickness_rad * inner) / echoes
    return table


def step(cos: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.asarray(np.abs(cos) * STEPS + 0.5, dtype=np.intp)


def phasors(radians: Singles) -> Phasors:
    """exp(-j x), several times faster than numpy's complex exponential."""
    result = np.empty(radians.shape, dtype=np.complex64)
    result.real, result.imag = np.cos(radians), -np.sin(radians)
    return result
