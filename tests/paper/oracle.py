"""Instances for tests, and the paper's model again in plain loops, as a second opinion."""

import math

import numpy as np
from hypothesis import strategies as st

from lrec_ctl.paper import Instance


def lemma_2():
    return Instance(
        (5, 2), [(2, 1), (4, 1)], [1, 1], [(1, 1), (3, 1)], [1, 1], gamma=1.0, rho=2.0
    )  # fmt: skip


def bare(chargers, area=(5, 5), **constants):
    return Instance(area, chargers, np.ones(len(chargers)), [], [], **constants)


def odd_instance(seed, max_chargers=6, max_nodes=25):
    """Any constants, uneven stores, ties, and chargers outside the area or on one another."""
    rng = np.random.default_rng(seed)
    area = rng.uniform(1, 6, 2) * 10.0 ** rng.choice([-3, 0, 0, 0, 3])
    m, n = rng.integers(1, max_chargers + 1), rng.integers(1, max_nodes + 1)
    chargers, nodes = rng.uniform(-0.2, 1.2, (m, 2)) * area, rng.uniform(0, 1, (n, 2)) * area
    size = area.mean()
    if rng.random() < 0.3:
        chargers, nodes = (np.round(xy / size * 4) * size / 4 for xy in (chargers, nodes))
    if rng.random() < 0.3:
        chargers[0] = chargers[-1]
    beta = size * rng.choice([0, 0.01, 0.2, 0.2, 1, 10])
    if beta == 0:
        nodes += size * 1e-3
    alpha, gamma = 10 ** rng.uniform(-2, 2, 2)
    rho = alpha * gamma * (rng.uniform(0.15, 0.7) * size / (beta or size)) ** 2
    energies = rng.uniform(0, 6, m) * (rng.random(m) > 0.1)
    capacities = rng.uniform(0, 2, n) * (rng.random(n) > 0.1)
    constants = {"alpha": alpha, "beta": beta, "gamma": gamma, "rho": rho}
    return Instance(area, chargers, energies, nodes, capacities, **constants)


seeds = st.integers(0, 10**6)


def any_radii(instance, seed):
    return np.random.default_rng(seed).uniform(
        0, 0.7 * instance.area.mean(), len(instance.chargers)
    )


def rate(instance, charger, radius, point):
    distance = math.dist(instance.chargers[charger], point)
    if radius == 0 or distance > radius:
        return 0.0
    if instance.beta + distance == 0:
        return math.inf
    return instance.alpha * radius**2 / (instance.beta + distance) ** 2


def radiation(instance, radii, point):
    return instance.gamma * sum(rate(instance, u, r, point) for u, r in enumerate(radii))


def densest_radiation(instance, radii):
    """The highest value on a grid, at the chargers, and all along just inside each rim."""
    grid = np.stack(np.meshgrid(*(np.linspace(0, side, 60) for side in instance.area)), axis=-1)
    angles = np.linspace(0, 2 * np.pi, 1500)
    circle = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 - 1e-10)
    rims = [xy + r * circle for xy, r in zip(instance.chargers, radii, strict=True)]
    points = np.vstack([grid.reshape(-1, 2), instance.chargers, *rims]).clip(0, instance.area)
    total = np.zeros(len(points))
    for xy, r in zip(instance.chargers, radii, strict=True):
        if r > 0:
            d = np.linalg.norm(points - xy, axis=1)
            with np.errstate(divide="ignore"):
                total += np.where(d <= r, instance.alpha * r**2 / (instance.beta + d) ** 2, 0)
    return instance.gamma * total.max()


def replayed(instance, phases):
    """The energy delivered by (start, radii) pairs."""
    energy, room = list(instance.energies), list(instance.capacities)
    ends = [start for start, _ in phases[1:]] + [math.inf]
    for (now, radii), end in zip(phases, ends, strict=True):
        links = [
            (u, v, power)
            for u, r in enumerate(radii)
            for v, xy in enumerate(instance.nodes)
            if (power := rate(instance, u, r, xy))
        ]
        while now < end:
            links = [(u, v, p) for u, v, p in links if energy[u] > 1e-12 and room[v] > 1e-12]
            if not links:
                break
            out, into = [0.0] * len(energy), [0.0] * len(room)
            for u, v, power in links:
                out[u] += power
                into[v] += power
            step = min(
                end - now, *(min(energy[u] / out[u], room[v] / into[v]) for u, v, _ in links)
            )
            for u, v, power in links:
                energy[u] -= power * step
                room[v] -= power * step
            now += step
    return sum(instance.energies) - sum(energy)
