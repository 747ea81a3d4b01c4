import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

from lrec_ctl.formats import Format
from lrec_ctl.gateway.recording import entries
from lrec_ctl.gateway.recording.keys import RECORDING
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch
from lrec_ctl.site.load import load_site
from lrec_ctl.site.model import Site


def test_every_recorded_field_has_its_key_in_the_table():
    """The table is lrec_ctl/gateway/recording/keys.py."""
    assert RECORDING.mistakes(Site, Latch, Memory, *entries.INPUT_KINDS.values()) == []


def test_a_site_comes_back_whole():
    site = load_site(Path(__file__).parents[3] / "examples/powercast-lab.toml")
    scene = replace(site.scene, link_gains={("a", "b"): 2.0})
    site = replace(site, scene=scene)
    stored = json.loads(json.dumps(RECORDING.write(site), allow_nan=False))
    back = RECORDING.read(Site, stored)
    assert (back.scene, back.switching, back.control) == (scene, site.switching, site.control)
    assert RECORDING.write(back) == stored


@dataclass
class Part:
    renamed: float
    added: int = 0
    secret: str = ""


@dataclass
class Whole:
    parts: tuple[Part, ...] | None


def test_a_renamed_field_keeps_its_key_and_an_unlisted_one_is_not_lost():
    form = Format({Whole: "parts", Part: "old=renamed -secret"})
    stored = form.write(Whole((Part(math.inf, 2, "x"),)))
    assert stored == {"parts": [{"old": "Infinity", "added": 2}]}
    assert form.read(Whole, stored) == Whole((Part(math.inf, 2),))
    assert form.read(Whole, {"parts": [{"old": 1}]}) == Whole((Part(1.0),))


def test_an_unlisted_field_and_an_unnoted_rename_are_mistakes():
    found = Format({Whole: "parts", Part: "old added -secret"}).mistakes(Whole)
    assert [text.partition(";")[0] for text in found] == [
        "Part.renamed is not in the table",
        "Part has no field old",
    ]
