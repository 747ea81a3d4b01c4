"""The manual's page on safety leads to real code and tests, and leaves no module out."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNEL = ROOT / "lrec_ctl/safety"
PAGE = (ROOT / "docs/safety.md").read_text()
NAMED = re.findall(r"`([\w/]+(?:\.py|/))`", PAGE)


def test_every_file_that_it_names_exists():
    folders = [ROOT, KERNEL, ROOT / "tests/control"]
    assert [name for name in NAMED if not any((f / name).exists() for f in folders)] == []


def test_it_names_every_module_of_the_kernel():
    modules = [path.relative_to(KERNEL).as_posix() for path in KERNEL.rglob("[a-z]*.py")]
    assert [m for m in modules if not any(m.startswith(name) for name in NAMED)] == []
