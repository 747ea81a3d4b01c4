import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, load_toml, read_text
from lrec_profiles.files.key_lines import key_lines
from lrec_profiles.schema import Table

TEXT = 'name = "Küche"\nlimit = "40 µW/cm²"\n'


class Room(Table):
    name: str
    sizes: list[float] | None = None


def refusal(tmp_path, content):
    path = tmp_path / "f.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as caught:
        load_toml(path, Room)
    return str(caught.value).replace(str(path), "")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_usual_encoding_gives_the_clean_text(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('\nname = "Кухня"'.encode("cp1251"), ":2: the encoding is neither"),
        ("\n", "the file is empty"),
        (b"PK\x03\x04abc", "office document"),
        (bytes(range(256)), "UTF-"),
        (b"#" * (16 * 2**20 + 1), "larger than the limit of 16 MiB"),
        ("a = " + "[" * 20 + "]" * 20, "nested deeper"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("a" + ".a" * 50_000 + " = 1", "nested deeper"),
        ("a = " + "9" * 5000, "too many digits"),
        ("\nname = \u201cx\u201d", ":2: not valid TOML: invalid value; use straight quotes"),
        ("size = 0,5", "decimals with a point"),
        ('name = "C:\\data"', "single quotes"),
        ('name = "a"\nname = "b"\n', ":2: not valid TOML: this key or table is given twice"),
        ('name = "a"\nsizes = [\n1,\ntrue]', ':4: an item of "sizes" should be a number, not true'),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_file_that_cannot_be_read_names_the_cause(tmp_path, content, expected):
    assert expected in refusal(tmp_path, content)


def test_a_misspelt_key_is_one_error_with_a_suggestion(tmp_path):
    assert refusal(tmp_path, '\nnmae = "a"') == ':2: unknown key "nmae"; did you mean "name"?'


def test_a_folder_is_not_read(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_lines_are_found_through_strings_comments_and_nested_tables():
    text = '''a = """
[[fake]] # "
"""
[[c]] # [x]
'q.r'.s = { t = [1.5,
  { u = "]" }], v = 1979-05-27 07:32:00 }
[[c]]
[c.options]
"\\u0041" = 2
'''
    document = Document(tomllib.loads(text), "f", text)
    assert document.line(("c", 0, "q.r", "s", "t", 0)) == 5
    assert document.line(("c", 0, "q.r", "s", "t", 1, "u")) == 6
    assert document.line(("c", 1, "absent")) == 7
    assert document.line(("c", 1, "options", "A")) == 9
    assert ("fake",) not in key_lines(text)


@given(st.binary(max_size=60) | st.text("[]{}=,.\"'#\n a1", max_size=30).map(str.encode))
def test_any_bytes_give_a_document_or_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(content)
    with pytest.raises(InputError):
        load_toml(path, Room)
