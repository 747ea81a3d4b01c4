"""Self-contained HTML pages. A plain `str` is always escaped; only `Html` is markup."""

from collections.abc import Iterable, Sequence
from html import escape

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: .2rem } h2 { margin-top: 2rem; border-bottom: 1px solid #d0d7de }
h3 { margin-bottom: .3rem } h2, h3 { break-after: avoid } svg, tr { break-inside: avoid }
.wide { overflow-x: auto; margin: .6rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25rem 1rem .25rem 0;
  border-bottom: 1px solid #e6e9ed }
svg { width: 100%; min-width: 38rem; font-size: 12px } img { max-width: 100% }
.note { color: #57606a; font-size: .9rem }
.box { border-left: .4rem solid #57606a; background: #f3f5f7; padding: .4rem 1rem }
.caution { border-color: #b26a00; background: #fff6e0 }
.alarm { border-color: #c1121f; background: #fdecec }
"""
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup that is known to be safe."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """In an attribute's name `_` stands for `-`, and a last one is dropped: `class_`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{pairs}>{join(children)}</{name}>")


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in headings)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="wide")


def page(title: str, *body: object, mark: str = "") -> str:
    """It runs no script and loads nothing, save images in `data:` addresses.

    `mark` is that of the `OutputFile` which the page goes into.
    """
    generator = f'<meta name="generator" content="{escape(mark)}">' if mark else ""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"{generator}{tag('title', title)}<style>{STYLE}</style></head>\n"
        f"{tag('body', *body)}</html>\n"
    )
