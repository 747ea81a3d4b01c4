"""Random sites with everything awkward in them."""

from dataclasses import replace

import numpy as np

from benchmarks.layouts import HARVESTER, charger, rectangle
from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.physics.scene import Antenna, Building, Node, Pattern, Probe, Room, Scene, Zone


def room(*chargers, **changes):
    return replace(Scene(rectangle(0, 0, 8, 6), Limit.flat(0.4), chargers), **changes)


def node(name, position, capacity_j=10.0, **changes):
    return replace(Node(name, position, HARVESTER, capacity_j), **changes)


def star(rng, centre, reach_m):
    """A simple polygon, most often not convex."""
    corners = rng.integers(4, 9)
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    radii = rng.uniform(0.3, 1, corners) * reach_m
    x, y = centre[0] + radii * np.cos(angles), centre[1] + radii * np.sin(angles)
    return tuple(zip(x.tolist(), y.tolist(), strict=True))


def ragged_pattern(rng):
    """Lobes, nulls and one-degree spikes, with the peak off the aim."""

    def cut():
        degrees = (np.arange(360) + 180 + rng.integers(-10, 10)) % 360 - 180
        loss = np.minimum(12 * (degrees / rng.uniform(15, 90)) ** 2, 25)
        loss *= 1 + 0.4 * np.sin(degrees / rng.uniform(2, 9))
        loss[rng.integers(0, 360, 3)] = rng.uniform(0, 3, 3)
        return tuple(loss.tolist())

    return Pattern(cut(), cut())


def _antenna(rng, pattern):
    aim = rng.normal(size=3) if rng.random() < 0.8 else np.array([0.0, 0.0, -1.0])
    aim = tuple((aim / np.linalg.norm(aim)).tolist())
    across, upward = rng.uniform(10, 120, 2).tolist()
    return [
        Antenna(),
        Antenna(aim, across),
        Antenna(aim, across, upward, rng.uniform(10, 35)),
        Antenna(aim, pattern=pattern),
    ][rng.integers(4)]


def _limit(rng, scale):
    """Either band may be the stricter one."""
    low, high = scale * rng.uniform(0.3, 1.5, 2)
    return Limit("bands", (Band(0, 2000, low), Band(2000, 1e5, high)))


def random_site(seed, most_chargers=6, reach_m=5.0):
    rng = np.random.default_rng(seed)
    pattern = ragged_pattern(rng)

    def position(top_m):
        return (*rng.uniform(-0.7 * reach_m, 0.7 * reach_m, 2).tolist(), rng.uniform(0, top_m))

    levels = [tuple(np.arange(5.0, 36.0).tolist()), (22.0,), (10.0, 20.0, 30.0)]
    chargers = tuple(
        replace(
            charger(f"c{i}", position(3.2), _antenna(rng, pattern), levels[rng.integers(3)]),
            frequency_hz=[915e6, 2.45e9][rng.integers(2)],
            keep_out_m=rng.uniform(0.15, 1.0),
            coherent_group=[None, None, "a", "b"][rng.integers(4)],
            exposure_factor=[1.0, 1.7][rng.integers(2)],
        )
        for i in range(rng.integers(1, most_chargers + 1))
    )
    return Scene(
        star(rng, (0, 0), reach_m),
        _limit(rng, 1.0),
        chargers,
        tuple(node(f"n{i}", position(1.5), 0.3, drain_w=2e-5) for i in range(12)),
        tuple(Probe(f"p{i}", position(3.0), ()) for i in range(rng.integers(3))),
        tuple(
            Zone(f"z{i}", star(rng, position(0), reach_m / 2), _limit(rng, 0.4))
            for i in range(rng.integers(4))
        ),
        height_m=rng.uniform(1.5, 2.5),
        reflection=rng.uniform(1, 4),
    )


def random_building(seed, most_chargers=6, reach_m=5.0):
    """A random site indoors, of any materials, and most often with a room."""
    scene, rng = random_site(seed, most_chargers, reach_m), np.random.default_rng([seed, 1])
    materials = ["concrete", "brick", "plasterboard", "wood", "glass", "metal", "open"]
    room = Room("r", star(rng, (0, 0), reach_m / 5), 3.3, *rng.choice(materials, 3).tolist())
    rooms = (room,) * (rng.random() < 0.7)
    building = Building(rng.uniform(3.2, 5), *rng.choice(materials, 3).tolist(), rooms)
    chargers = tuple(
        replace(c, antenna=replace(c.antenna, side_lobe_db=[None, 10.0][rng.integers(2)]))
        for c in scene.chargers
    )
    return replace(scene, chargers=chargers, building=building)
