"""Keeps what users and devices wrote from being more than text on a terminal."""


def printable(text: str) -> str:
    """The text with nothing in it that starts a line or steers a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
