import datetime
import io
import sys
import zipfile

import pytest
from openpyxl import Workbook

from lrec_ctl.site.load import load_site
from lrec_ctl.site.rewrite import rewired_site_text
from tests.site.files import SITE, TABLE, errors, load

BOOK = TABLE.replace("n.csv", "n.xlsx")
HEADER = ["Node", "X (m)", "Y (m)", "Height (m)"]


def load_csv(folder, content, keys=""):
    (folder / "n.csv").write_text(content, encoding="utf-8")
    return load(folder, SITE + TABLE + keys)


def warned(site):
    return "\n".join(f"{w.line}: {w.message}" for w in site.warnings)


def places(site):
    return {node.id: node.position for node in site.scene.nodes}


def book(*rows):
    workbook = Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


def edit_sheet(path, old, new):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)


@pytest.mark.parametrize(
    "content",
    [
        "Node, X (m), Y (m), Height (m)\na, 3.048, 1.524, 0.762\n",
        "Sensor ID;x [ft];y [feet];Mounting height (in)\na;10;5;30\n",
        "NodeName,x_mm,Y in cm,z/m\na,3048,152.4,0.762\n",
        "Node X (ft) Y (ft) Z (ft)\na 10 5 2.5\n",
        "id,Pos X,y-coordinate,z\na,10 ft,60 in,2' 6\n",
        "id,x,y,z\n,(ft),(ft),(cm)\na,10,5,76.2\n",
        "id,x\uff08ft\uff09,y\uff08ft\uff09,z\na,10,5,0.762\n",
        "Positions (ft)\nid,x,y,z\na,10,5,2.5\n",
    ],
)
def test_headers_as_people_type_them_are_read_with_their_units(tmp_path, content):
    site = load_csv(tmp_path, content)
    assert (places(site), warned(site)) == ({"a": (3.048, 1.524, 0.762)}, "")


def test_a_row_sets_any_key_and_an_empty_cell_takes_the_tables(tmp_path):
    site = load_csv(
        tmp_path,
        "id,x,y,z,Capacity (mWh),Drain (µW),initial_j,Gain (dBi),Profile,Port,Board\n"
        "a,1,1,1,1,100,0.5,2,powercast-p2110-eval,/dev/ap,5\n"
        "b,2,2,1,,-,,,,,\n",
        'topic = "lab/{id}"\ndrain_w = "20 uW"\ncolumns = { options.node = "Board" }\n',
    )
    facts = [(n.capacity_j, n.drain_w, n.initial_j, n.harvester.gain_dbi) for n in site.scene.nodes]
    assert facts == [(3.6, 1e-4, 0.5, 2), (1, 2e-5, 0, 6)]
    links = [(d.protocol, d.port, d.topic, d.options.get("node")) for d in site.devices[1:]]
    assert links == [("powercast-ap", "/dev/ap", None, 5), ("reference", None, "lab/b", None)]
    (tmp_path / "again.toml").write_text(
        rewired_site_text(tmp_path / "lab.toml", {}, {}, None, None)
    )
    assert load_site(tmp_path / "again.toml").scene == site.scene


def test_the_table_alone_may_give_profile_and_capacity(tmp_path):
    entry = SITE + '[[node_table]]\nfile = "n.csv"\n'
    (tmp_path / "n.csv").write_text("id,x,y,z,profile,capacity_j\na,1,1,1,reference-node,2\n")
    assert load(tmp_path, entry).scene.nodes[0].capacity_j == 2
    (tmp_path / "n.csv").write_text("id,x,y,z,profile\na,1,1,1,reference-node\n")
    assert '"capacity_j" is missing; add it here, or as a column' in errors(tmp_path, entry)[0]


@pytest.mark.parametrize(
    ("title", "cell", "words"),
    [
        ("Notes", "by the door", 'column not read: "Notes"'),
        ("drian_w", "1e-4", 'column not read: "drian_w"'),
        ("Height", "2", 'column not read: "Height"'),
        ("Capacity (mAh)", "200", "add the voltage"),
        ("Battery", "87", "add its unit"),
        ("Profile", "outdoor", "it names no profile"),
        ("Port", "3", "it names no serial port"),
    ],
)
def test_a_column_that_is_not_read_is_named_until_it_is_ignored(tmp_path, title, cell, words):
    content = f"id,x,y,z,{title}\na,1,2,1,{cell}\n"
    site = load_csv(tmp_path, content)
    assert words in warned(site)
    assert (site.scene.nodes[0].capacity_j, places(site)) == (1, {"a": (1, 2, 1)})
    assert warned(load_csv(tmp_path, content, f'ignore_columns = ["{title}"]')) == ""


def test_a_unit_in_a_titles_prose_is_named(tmp_path):
    assert 'a title says "feet"' in warned(load_csv(tmp_path, "All in feet\nid,x,y,z\na,1,2,1\n"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,x (px),y,z\na,1,2,1", 'n.csv:1: column "x (px)": unknown unit "px"'),
        ("id,x (m),x (ft),y,z\na,1,2,1,1", None),
        ("id,x (cm),x (ft),y,z\na,1,2,1,1", 'n.csv:1: two columns are named "x"'),
        ("id,lat,lon,z\na,45.1,5.7,1", "longitude and latitude are no lengths"),
        ("id,x,y,z,drain_w\na,1,2,1,low", 'n.csv:2: column "drain_w"'),
        ("id,x,y,z,drain_w\na,1,2,1,0\nb,1,2,1,-1", 'n.csv:3: node "b": "drain_w" should be'),
        ("id,x,y,z,initial_j\na,1,2,1,2", 'n.csv:2: node "a": initial_j should be at most'),
        ("id,x,y,z,profile\na,1,2,1,reference-node\nb,1,2,1,nope", 'n.csv:3: node "b": '),
        ("id,x,y,z,options.nope\na,1,2,1,2", 'n.csv:2: node "a": unknown key "nope"'),
    ],
)
def test_a_bad_cell_is_placed_in_its_row(tmp_path, content, expected):
    if expected is None:
        assert 'not read: "x (ft)"' in warned(load_csv(tmp_path, content))
        return
    (tmp_path / "n.csv").write_text(content)
    assert expected in "\n".join(errors(tmp_path, SITE + TABLE))


def test_a_workbook_is_read_as_it_shows_and_its_text_stays_text(tmp_path):
    workbook = book(
        ["Nodes of floor 2"],
        ["Node", "Position (ft)", None, "Height (m)", "Drain (uW)"],
        [None, "X", "Y"],
        ["007", 10, 5, 0.8, 100],
        ["=1+1", "10", 5.0, 80],
        [],
        [12, 10, 5, 0.8],
    )
    sheet = workbook.active
    for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:D3", "E2:E3", "E4:E5"):
        sheet.merge_cells(cells)
    sheet["A5"].data_type = "s"
    sheet["D5"].number_format, sheet["A7"].number_format = '0" cm"', "0000"
    workbook.save(tmp_path / "n.xlsx")
    site = load(tmp_path, SITE + BOOK)
    assert places(site) == dict.fromkeys(["007", "=1+1", "0012"], (3.048, 1.524, 0.8))
    assert ([node.drain_w for node in site.scene.nodes], warned(site)) == ([1e-4, 1e-4, 0], "")


def test_a_formula_gives_its_saved_result(tmp_path):
    book(HEADER, ["a", "=1+2", 2, 1]).save(tmp_path / "n.xlsx")
    edit_sheet(tmp_path / "n.xlsx", b"<f>1+2</f>", b"<f>1+2</f><v>3</v>")
    assert places(load(tmp_path, SITE + BOOK)) == {"a": (3, 2, 1)}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["a", 1, 2, "=1+2"], "the formula in D2 has no saved result"),
        (["a", datetime.date(2024, 5, 1), 2, 1], "B2 holds a date or time"),
        ([datetime.date(2024, 1, 2), 1, 2, 1], "A2 holds a date or time"),
        (["a", "#REF!", 2, 1], 'B2 shows the error "#REF!"'),
        (["a", True, 2, 1], "no plain number"),
    ],
)
def test_a_cell_that_is_no_value_is_named(tmp_path, row, words):
    book(HEADER, row).save(tmp_path / "n.xlsx")
    (error,) = errors(tmp_path, SITE + BOOK + "z_m = 1")
    assert error.startswith("n.xlsx:2: ")
    assert words in error


def test_of_several_sheets_the_table_is_found_or_must_be_chosen(tmp_path):
    workbook = book(["Read me first"])
    for title, node in (("Floor 1", "a"), ("Floor 2", "b")):
        sheet = workbook.create_sheet(title)
        sheet.append(HEADER)
        sheet.append([node, 1, 2, 1])
        workbook.save(tmp_path / "n.xlsx")
        if node == "a":
            assert '"Floor 1" is read, and not "Sheet"' in warned(load(tmp_path, SITE + BOOK))
    assert '"Floor 1", "Floor 2" each hold a table' in errors(tmp_path, SITE + BOOK)[0]
    site = load(tmp_path, SITE + BOOK + 'sheet = "floor 2"')
    assert (list(places(site)), warned(site)) == (["b"], "")
    assert 'no sheet "Flor 1"; did you mean' in errors(tmp_path, SITE + BOOK + 'sheet="Flor 1"')[0]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "damaged"),
        (lambda path: path.write_bytes(b""), "no workbook"),
        (lambda path: path.write_bytes(bytes(range(256))), "no workbook"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99)), "one with a password"),
        (lambda path: path.write_bytes(b"PK\3\4" + bytes(2**24)), "limit of 16 MiB"),
        (lambda path: edit_sheet(path, b"</row>", b"<row>"), "damaged"),
        (lambda path: edit_sheet(path, b"</sheetData>", b" " * 2**25), "limit of 32 MiB"),
        (lambda path: edit_sheet(path, b"<works", b'<!DOCTYPE a [<!ENTITY b "c">]><works'), "enti"),
        (lambda path: book().save(path), "nothing in it"),
    ],
)
def test_an_unreadable_or_oversized_workbook_is_refused_with_the_cause(tmp_path, spoil, words):
    book(HEADER, ["a", 1, 2, 1]).save(tmp_path / "n.xlsx")
    spoil(tmp_path / "n.xlsx")
    (error,) = errors(tmp_path, SITE + BOOK)
    assert error.startswith("n.xlsx:1: ")
    assert words in error


def test_without_openpyxl_the_extra_is_named(tmp_path, monkeypatch):
    book(HEADER, ["a", 1, 2, 1]).save(tmp_path / "n.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in errors(tmp_path, SITE + BOOK)[0]
