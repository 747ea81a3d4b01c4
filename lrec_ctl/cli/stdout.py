"""Keeps standard output for a command's own answer."""

import os
import sys
from typing import TextIO


def claim_stdout() -> TextIO:
    """From now on, what a solver or a user's code prints goes to standard error."""
    encoding = sys.stdout.encoding
    sys.stdout.flush()
    if sys.stdout is not sys.__stdout__:
        return sys.stdout
    answers = os.fdopen(os.dup(1), "w", encoding=encoding, errors="backslashreplace")
    os.dup2(2, 1)
    return answers
