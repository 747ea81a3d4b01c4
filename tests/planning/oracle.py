"""Exposure written plainly from its definition, sharing no code with the product."""

import numpy as np

from lrec_ctl.physics.pattern import cautious
from lrec_ctl.physics.reflections import reflections


def inside(outline, points):
    """By counting crossings; a point within a nanometre of an edge is inside."""
    x, y = points[:, 0], points[:, 1]
    odd, on_edge = np.zeros((2, len(points)), dtype=bool)
    for (ax, ay), (bx, by) in zip(outline, (*outline[1:], outline[0]), strict=True):
        dx, dy = bx - ax, by - ay
        if dy:
            odd ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * dx / dy)
        share = np.clip(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy), 0, 1)
        on_edge |= np.hypot(x - ax - share * dx, y - ay - share * dy) < 1e-9
    return odd | on_edge


def protected(scene, points):
    held = inside(scene.area, points) & (points[:, 2] >= 0) & (points[:, 2] <= scene.height_m)
    for charger in scene.chargers:
        held &= np.linalg.norm(points - charger.position, axis=1) >= charger.keep_out_m
    return held


def summed_cuts_db(pattern, azimuth, elevation):
    across = np.interp(azimuth, range(360), pattern.horizontal_db, period=360)
    return across + np.interp(-elevation, range(360), pattern.vertical_db, period=360)


def cautious_db(pattern, azimuth, elevation):
    """The product's own table, which tests/physics/test_pattern.py holds against the cuts."""
    sine = np.minimum(np.sin(np.radians(0.1)) / np.cos(np.radians(elevation)), 1)
    sideways = np.where(sine < 1, np.degrees(np.arcsin(sine)), 180)
    return cautious(pattern).least_loss_db(azimuth, elevation, sideways, 0.1 + 0 * azimuth)


def gain(antenna, directions, pattern_db):
    forward = np.array(antenna.aim)
    right = np.cross(forward, (0, 0, 1))
    right = right / np.linalg.norm(right) if right.any() else np.array([1.0, 0, 0])
    azimuth = np.degrees(np.arctan2(directions @ right, directions @ forward))
    elevation = np.degrees(np.arcsin(np.clip(directions @ np.cross(right, forward), -1, 1)))
    width, tall = antenna.beam_width_deg, antenna.vertical_beam_width_deg
    if antenna.pattern:
        return 10 ** (-pattern_db(antenna.pattern, azimuth, elevation) / 10)
    if width is None:
        return 1.0
    off_aim = np.degrees(np.arccos(np.clip(directions @ forward, -1, 1)))
    widths2 = (azimuth / width) ** 2 + (elevation / tall) ** 2 if tall else (off_aim / width) ** 2
    return 10 ** (-np.minimum(12 * widths2, antenna.front_to_back_db) / 10)


def reflected_gains(scene, points):
    """The product's own table, which tests/physics/test_reflections.py holds against physics."""
    if scene.building is None:
        return np.zeros((len(points), len(scene.chargers)))
    table = reflections(scene.area, scene.height_m, scene.building, scene.chargers)
    i, j, k = ((points[:, [a]] > table.cells.edges[a][1:-1]).sum(axis=1) for a in range(3))
    return table.gains.reshape(*table.cells.shape, -1)[i, j, k]


def exposure(scene, powers_w, points, pattern_db=cautious_db):
    direct, steady, fading_squared = {}, {}, 0
    reflected = reflected_gains(scene, points)
    zones = [(zone, inside(zone.area, points)) for zone in scene.zones]
    for index, (charger, power_w) in enumerate(zip(scene.chargers, powers_w, strict=True)):
        offsets = points - charger.position
        distance = np.linalg.norm(offsets, axis=1)
        limit = np.full(len(points), scene.limit.w_m2(charger.frequency_hz))
        for zone, held in zones:
            limit[held] = np.minimum(limit[held], zone.limit.w_m2(charger.frequency_hz))
        beam = gain(charger.antenna, offsets / distance[:, None], pattern_db)
        if scene.building and charger.antenna.side_lobe_db and not charger.antenna.pattern:
            beam = np.maximum(beam, 10 ** (-charger.antenna.side_lobe_db / 10))
        share = charger.exposure_factor * power_w * beam / (4 * np.pi * distance**2) / limit
        group = charger.coherent_group or index
        direct[group] = direct.get(group, 0) + np.sqrt(share)
        share = charger.exposure_factor * power_w * reflected[:, index] / limit
        if sum(c.coherent_group == group for c in scene.chargers) > 1:
            steady[group] = steady.get(group, 0) + np.sqrt(9 * share)
        else:
            steady[group] = np.sqrt(2 * share)
            fading_squared += (7 * share) ** 2
    direct, steady = (sum(a**2 for a in amplitudes.values()) for amplitudes in (direct, steady))
    if scene.building is None:
        return scene.reflection * direct
    return 1.25 * direct + steady + np.sqrt(fading_squared)


def densest(scene, powers_w, rng, count=4000, pattern_db=cautious_db):
    """The most exposure found in the volume, on its faces, edges and balls, then round the best."""
    low, high = (*np.min(scene.area, axis=0), 0), (*np.max(scene.area, axis=0), scene.height_m)
    points = [rng.uniform(low, high, (count, 3)), rng.uniform(low, high, (count, 3))]
    points[1][:, 2] = scene.height_m
    for outline in (scene.area, *(zone.area for zone in scene.zones)):
        corners = np.array([*outline, outline[0]])
        along = np.append(rng.uniform(0, len(outline), count // 4), range(len(outline)))
        x, y = (np.interp(along, range(len(corners)), axis) for axis in corners.T)
        z = np.minimum(rng.uniform(0, 1.3 * scene.height_m, len(x)), scene.height_m)
        points.append(np.column_stack([x, y, z]))
    for charger in scene.chargers:
        ways = rng.normal(size=(count // 2 // len(scene.chargers), 3))
        ways *= (charger.keep_out_m + 1e-9) / np.linalg.norm(ways, axis=1, keepdims=True)
        points.append(ways + charger.position)
    points = np.vstack(points)
    for spread_m in (0.2, 0.06, 0.02, 0.006, 0.002, 0):
        points = points[protected(scene, points)]
        values = exposure(scene, powers_w, points, pattern_db)
        best = points[np.argsort(values)[-20:]]
        near = np.repeat(best, 40, axis=0) + rng.normal(size=(40 * len(best), 3)) * spread_m
        points = np.vstack([best, np.clip(near, low, high)])
    return values.max()
