"""Runs lrec-ctl as another user, wherever this Python and the checkout are installed."""

import os
import shutil
import stat
import sys
import sysconfig
from pathlib import Path

# The service's folder is a constant, and tests must keep away from the real one.
LAUNCH = """
import os, pathlib
from lrec_ctl.cli.app import main
from lrec_ctl.daemon import state_dir
state_dir.SERVICE_DIR = pathlib.Path(os.environ["TEST_SERVICE_DIR"])
main()
"""


def python_for_anyone(folder):
    """The interpreter and its environment. What others cannot reach is copied into `folder`."""
    stdlib, base = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)
    python, env = Path(sys.executable).resolve(), {"PYTHONDONTWRITEBYTECODE": "1"}
    if not _is_open(base):
        home = folder / "python"
        _copy(
            stdlib, home / stdlib.relative_to(base), "test", "site-packages", "config-*", "*.opt*"
        )
        for library in (base / "lib").glob("libpython*.so*"):
            shutil.copy(library, home / "lib")
        python = shutil.copy(python, home)
        env |= {"PYTHONHOME": str(home), "LD_LIBRARY_PATH": str(home / "lib")}
    entries = [Path(entry).resolve() for entry in sys.path if os.path.isdir(entry)]  # noqa: PTH112
    paths = []
    for index, entry in enumerate(dict.fromkeys(entries)):
        if "site-packages" in entry.parts or not entry.is_relative_to(stdlib):
            paths.append(entry if _is_open(entry) else _copy(entry, folder / f"path{index}", ".*"))
    return str(python), env | {"PYTHONPATH": os.pathsep.join(map(str, paths))}


def _is_open(path):
    return all(folder.stat().st_mode & stat.S_IXOTH for folder in (path, *path.parents))


def _copy(source, target, *ignored):
    return shutil.copytree(source, target, ignore=shutil.ignore_patterns(*ignored))
