"""The building that stands in for what a site leaves unsaid, and the words that say so."""

from collections.abc import Iterable

from lrec_ctl.physics.scene import Building, Scene

PARTS = ("walls", "floor", "ceiling")
# A lower ceiling reflects more onto people, so the one assumed is as low as rooms come.
LOW_CEILING_M = 2.5


def ordinary_building(height_m: float, charger_heights_m: Iterable[float]) -> Building:
    """A furnished room of concrete, brick or plasterboard, whose ceiling is below no charger."""
    return Building(max(LOW_CEILING_M, height_m, *charger_heights_m), assumed=("ceiling_m", *PARTS))


def model_sentence(scene: Scene) -> str:
    """What the exposure model takes the surroundings to be."""
    if (building := scene.building) is None:
        return (
            f"Assumed: open ground, with at most {scene.reflection:g} times the power density of "
            "free space. That does not hold indoors."
        )
    facts = [f"{part} {getattr(building, part)}" for part in PARTS if part not in building.assumed]
    if "ceiling_m" not in building.assumed:
        facts.insert(0, f"{building.ceiling_m:g} m high")
    if building.rooms:
        facts.append(f"{len(building.rooms)} room{'s' * (len(building.rooms) > 1)}")
    assumed = assumed_sentence(scene)
    if building.furniture == "sparse":
        facts.append("a nearly empty floor")
    elif not assumed:
        assumed = "Assumed: ordinary furniture."
    given = f"Building: {', '.join(facts)}." if facts else ""
    return f"{given} {assumed or ''}".strip()


def assumed_sentence(scene: Scene) -> str | None:
    """None where the site left nothing of its building unsaid, and on open ground."""
    if (building := scene.building) is None:
        return None
    unsaid = [part for part in PARTS if part in building.assumed]
    if "walls" not in unsaid and any("walls" in room.assumed for room in building.rooms):
        unsaid.append("rooms' walls")
    guesses = []
    if "ceiling_m" in building.assumed:
        guesses.append(f"a ceiling at {building.ceiling_m:g} m")
    if unsaid:
        listed = " and ".join(filter(None, [", ".join(unsaid[:-1]), unsaid[-1]]))
        guesses.append(f"{listed} of concrete, brick or plasterboard, not metal")
    if not guesses:
        return None
    room = "an ordinary furnished room, with " * (building.furniture == "ordinary")
    return f"Assumed: {room}{', and '.join(guesses)}. Describe yours in [building]."
