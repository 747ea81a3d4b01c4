"""Small site files for tests."""

import pytest

from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError

HEAD = """version = 1
[site]
name = "Lab 2/B"
area = [[0, 0], [8, 0], [8, 6], [0, 6]]
[exposure]
limit = "0.4 W/m2"
"""
CHARGER = '[[charger]]\nid = "c1"\nprofile = "reference-charger"\nposition = [2, 3, 2.6]\n'
NODE = '[[node]]\nid = "n1"\nprofile = "reference-node"\nposition = [2, 3, 1]\ncapacity_j = 1\n'
PROBE = '[[probe]]\nid = "p1"\nprofile = "reference-probe"\nposition = [2, 3, 2]\n'
TABLE = '[[node_table]]\nfile = "n.csv"\nprofile = "reference-node"\ncapacity_j = 1\n'
MQTT = '[mqtt]\nurl = "mqtt://127.0.0.1"\n'
SITE = HEAD + CHARGER


def load(folder, text, **keywords):
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    return load_site(folder / "lab.toml", **keywords)


def errors(folder, text, **keywords):
    with pytest.raises(InputError) as caught:
        load(folder, text, **keywords)
    return [str(problem).replace(f"{folder}/", "") for problem in caught.value.problems]


def write_control(folder, name, body):
    head = 'version = 1\nkind = "control"\n[control]\nprotocol = "reference"\n'
    (folder / f"{name}.toml").write_text(head + body)
