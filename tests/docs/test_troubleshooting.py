"""The symptoms that the page quotes are in the product's own messages."""

import ast
import re

from tests.docs.test_manual import ROOT

PACKAGES = ["lrec_ctl", "drivers/lrec_drivers"]


def texts_in(path):
    """Its string literals but the docstrings, with `...` for each value that is filled in."""
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "..." for p in node.values)
        elif isinstance(node, ast.Constant) and node not in docstrings:
            yield re.sub(r"\{\w*\}", "...", str(node.value))


def test_each_quoted_symptom_is_a_message():
    page = (ROOT / "docs/troubleshooting.md").read_text()
    first_cells = "".join(re.findall(r"^\|([^|]*)", page, re.MULTILINE))
    quoted = re.findall(r"`([^`]+)`", first_cells)
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    messages = "\n".join(text for path in paths for text in texts_in(path))
    assert len(quoted) > 50
    assert [words for words in quoted if words not in messages] == []
