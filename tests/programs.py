"""Programs that some tests need and that pip cannot install."""

import os
import shutil

import pytest


def needs(*names):
    """The path of the first that is installed. With none the test is skipped, but fails in CI."""
    for name in names:
        if path := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin"):
            return path
    return pytest.skip(f"{names[0]} is not installed")
