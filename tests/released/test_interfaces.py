"""What programs were written against in release 0.1.0 still stands. Additions pass.

A failure here is a broken promise: mend the product, not `pins/`.
"""

import json

import pytest

from tests.released import python_api, surfaces
from tests.released.pinned import PINS, missing


def test_the_python_api():
    released = json.loads((PINS / "python.json").read_text())
    assert [text for pair in released.items() for text in python_api.breaks(*pair)] == []


@pytest.mark.parametrize(
    ("released", "is_broken"),
    [
        ({"call": "name scene"}, False),
        ({"call": "name scene seed"}, False),
        ({"call": "name room seed="}, True),
        ({"call": "scene name seed="}, True),
        ({"call": "name scene= seed="}, True),
        ({"call": "name"}, True),
        ({"call": "name scene * gone="}, True),
        ({"members": {"gone": None}}, True),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(released, is_broken):
    assert bool(python_api.breaks("lrec_ctl:make_planner", released)) == is_broken


def test_commands_and_flags():
    today, released = surfaces.command_line(), (PINS / "commands.txt").read_text().splitlines()
    assert [fact for fact in missing("commands", today) if " needs " not in fact] == []
    needs = [fact for fact in today if " needs " in fact and fact.split()[0] in released]
    assert [fact for fact in needs if fact not in released] == []


def test_the_json_of_the_offline_commands(tmp_path):
    assert missing("offline", surfaces.offline_json(tmp_path)) == []


def test_the_json_of_the_demo():
    assert missing("demo", surfaces.demo_json()) == []


def test_the_json_of_doctor_calibrate_and_conform(tmp_path):
    assert missing("commissioning", surfaces.commissioning_json(tmp_path)) == []
