"""Keeps what users and devices wrote from running in a spreadsheet."""

import re


def spreadsheet_safe(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay."""
    if not isinstance(cell, str):
        return cell
    # Also after a semicolon or tab, where a spreadsheet in another locale would split the cell.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", cell)
