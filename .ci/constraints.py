"""Prints pip constraints.

lowest     each dependency of the product at the lowest version that pyproject.toml allows
resolved   each package in the report of `pip install --report -`, read from standard input
"""

import json
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path


def lowest() -> Iterator[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
    for needs in (project["dependencies"], *extras):
        for requirement in needs:
            if found := re.match(r"([\w.-]+).*?>=([\w.]+)", requirement):
                yield f"{found[1]}=={found[2]}"


def resolved() -> Iterator[str]:
    packages = [item["metadata"] for item in json.load(sys.stdin)["install"]]
    yield "# The versions that the tests pass with. `make constraints` rewrites this file."
    pins = (f"{package['name'].lower()}=={package['version']}" for package in packages)
    yield from sorted(pin for pin in pins if not pin.startswith("lrec-ctl=="))


if __name__ == "__main__":
    print(*{"lowest": lowest, "resolved": resolved}[sys.argv[1]](), sep="\n")
