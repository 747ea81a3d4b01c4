"""Keeps what users and devices wrote from being more than text."""

import re


def printable(text: str) -> str:
    """The text with nothing in it that starts a line or steers a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def spreadsheet_safe(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay."""
    if not isinstance(cell, str):
        return cell
    # Also after a semicolon or tab, where a spreadsheet in another locale would split the cell.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", cell)
