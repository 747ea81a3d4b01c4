"""Scenario files: faults at set times, and the settings of the room."""

from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, KeyPath, did_you_mean, quoted
from lrec_profiles.schema import NonNegative, Positive, Table
from lrec_sim.faults import KINDS
from lrec_sim.simulation import Simulation
from lrec_sim.spec import RoomSettings


class _Entry(Table):
    """Further keys are the fault's own."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)

    name: str
    at_s: NonNegative = 0.0
    duration_s: Positive | None = None
    device: str | None = None


class _File(Table):
    version: Literal[1]
    room: dict[str, float] = Field(default_factory=dict)
    fault: list[_Entry] = Field(default_factory=list)


class Scenario:
    """Its methods raise `InputError` with the line of each mistake."""

    def __init__(self, path: Path) -> None:
        self._document = document = Document.read(path)
        document.require_version(1)
        self._file = document.parse(_File)
        known = [field.name for field in fields(RoomSettings)]
        for key, value in self._file.room.items():
            if key not in known:
                document.error(
                    ("room", key), f"unknown key {quoted(key)}{did_you_mean(key, known)}"
                )
            elif isinstance(document.data["room"][key], bool):
                document.error(("room", key), f"{quoted(key)} should be a number")
            else:
                try:
                    RoomSettings(**{key: value})
                except InputError as error:
                    document.error(("room", key), str(error))
        document.raise_errors()
        self.settings = RoomSettings(**self._file.room)

    def play(self, simulation: Simulation) -> None:
        """Book every fault, with times counted from now; or none, if any does not suit the site."""
        document = Document(self._document.data, self._document.file, self._document.text)
        booked = []
        for index, entry in enumerate(self._file.fault):
            at, kind = ("fault", index), KINDS.get(entry.name)
            params: dict[str, Any] = entry.model_extra or {}
            if kind and entry.duration_s is not None and not kind.lasts:
                document.error((*at, "duration_s"), "this happens once; remove duration_s")
            if kind and not _suits(document, at, kind.params, params):
                continue
            try:
                booked.append((entry, simulation.targets.faults(entry.name, entry.device, params)))
            except InputError as error:
                keys = [key for key in ("zone", "position", "person") if key in params]
                key = keys[0] if keys and entry.device is None else "device"
                document.error((*at, key if kind else "name"), str(error))
        document.raise_errors()
        for entry, faults in booked:
            simulation.schedule(faults, simulation.now_s + entry.at_s, entry.duration_s)


def _suits(document: Document, at: KeyPath, model: type[Table], params: dict[str, Any]) -> bool:
    known = [*model.model_fields, *_Entry.model_fields]
    unknown = [key for key in params if key not in known]
    for key in unknown:
        document.error((*at, key), f"unknown key {quoted(key)}{did_you_mean(key, known)}")
    return not unknown and document.validate(model, params, at) is not None
