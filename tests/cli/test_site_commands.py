import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lrec_ctl.cli.app import main
from lrec_ctl.site.json_schema import profile_schema, site_schema
from lrec_ctl.site.profile_facts import details
from lrec_profiles.catalog import builtin_names
from tests.site.files import CHARGER, HEAD, SITE, load

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["lrec-ctl", *arguments])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return command


def test_the_starter_site_passes_without_a_warning(run):
    assert run("init")[0] == 0
    code, out, err = run("check", "site.toml")
    assert (code, err) == (0, "")
    assert "1 charger, 1 node, 1 probe" in out


def test_the_starters_commented_keys_are_real(run):
    run("init")
    text = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", Path("site.toml").read_text())
    Path("site.toml").write_text(text)
    Path("nodes.csv").write_text("id,x,y,z\na,1,1,1")
    assert "2 nodes, 1 probe, 1 zone" in run("check", "site.toml")[1]


def test_init_overwrites_nothing(run):
    Path("site.toml").write_text("mine")
    assert run("init")[0] == 2
    assert Path("site.toml").read_text() == "mine"


def test_check_exits_2_with_the_place_as_text_or_json(run):
    Path("lab.toml").write_text(SITE + "aimm = 1")
    message = 'lab.toml:11: charger "c1": unknown key "aimm"; did you mean "aim"?\n'
    assert run("check", "lab.toml") == (2, "", message)
    code, out, _ = run("check", "lab.toml", "--json")
    assert (code, json.loads(out)["errors"][0]["line"]) == (2, 11)


def test_check_warns_of_what_running_needs_and_of_a_site_that_stays_dark(run):
    Path("lab.toml").write_text(SITE.replace("0.4 W", "0.001 W"))
    code, _, err = run("check", "lab.toml")
    assert code == 0
    assert 'lab.toml:7: warning: charger "c1": to run, it needs' in err
    assert "no charger can be on" in err.lower()


def test_advice_on_a_charger_stands_at_its_line(run):
    low = CHARGER.replace("c1", "low").replace("2.6", "1")
    Path("lab.toml").write_text(SITE.replace("0.4 W", "0.25 W") + low + "keep_out_m = 0.2\n")
    assert 'lab.toml:11: warning: charger "low" can never be on' in run("check", "lab.toml")[2]


def test_an_ascii_terminal_gets_escapes_and_no_traceback(tmp_path):
    (tmp_path / "lab.toml").write_text(SITE.replace("0.4 W/m2", "40 µW/cm²"), encoding="utf-8")
    command = [sys.executable, "-m", "lrec_ctl", "check", tmp_path / "lab.toml"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"40 \xb5W" in subprocess.run(command, env=environment, capture_output=True).stdout


def test_the_manuals_examples_load(tmp_path):
    charger, profile = (
        re.search(r"(?s)```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"))[1]
        for page in ("chargers.md", "profiles.md")
    )
    assert load(tmp_path, HEAD + charger).switching["mxg"].interlock == "mxg-interlock"
    (tmp_path / "mine.toml").write_text(profile)
    site = load(tmp_path, SITE.replace("reference-charger", "mine.toml"))
    assert site.scene.chargers[0].radii_m[-1] == pytest.approx(7.5)


def test_profiles_lists_them_all_and_shows_one(run):
    assert (
        sorted(row["name"] for row in json.loads(run("profiles", "--json")[1])) == builtin_names()
    )
    shown = run("profiles", "reference-charger")[1]
    assert re.search(r"28\.50 +0\.708 +13\.84", shown)
    assert "Evidence: " in shown
    assert "Unconfirmed: " in shown
    assert run("profiles", "reference")[0] == 2


def test_the_schema_describes_keys_and_refuses_unknown_ones(run):
    charger = json.loads(run("schema")[1])["$defs"]["ChargerTable"]
    assert charger["required"] == ["id", "profile", "position"]
    assert charger["additionalProperties"] is False
    assert charger["properties"]["energy_j"]["type"] == ["number", "string"]
    assert "battery" in charger["properties"]["energy_j"]["description"]
    assert len(json.loads(run("schema", "profile")[1])["anyOf"]) == 5


@pytest.mark.parametrize(
    ("page", "schema"), [("site-file", site_schema), ("profiles", profile_schema)]
)
def test_the_manual_names_every_key(page, schema):
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    keys = {key for table in schema()["$defs"].values() for key in table["properties"]}
    assert [key for key in keys if not re.search(rf"\b{key}\b", text)] == []


@pytest.mark.parametrize(("radius_m", "levels_dbm"), [(14, [28.5]), (5, []), (99, [36])])
def test_a_radius_goes_back_to_the_highest_level_within_it(radius_m, levels_dbm):
    facts = details("reference-charger", radius_m)
    assert [level["eirp_dbm"] for level in facts["levels"]] == levels_dbm
