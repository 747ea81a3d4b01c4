"""What the distribution declares agrees with what its code imports."""

import ast
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = [
    ROOT / path for path in SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]
EXTRAS = SETTINGS["project"]["optional-dependencies"]


def requirements(*lists):
    found = (Requirement(text) for texts in lists for text in texts)
    return {canonicalize_name(one.name): one.specifier for one in found if one.name != "lrec-ctl"}


FOR_USERS = requirements(
    SETTINGS["project"]["dependencies"], *(texts for name, texts in EXTRAS.items() if name != "dev")
)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_all_that_the_product_imports_is_declared():
    providers = packages_distributions()
    built_in = {*sys.stdlib_module_names, *(package.name for package in PACKAGES)}
    undeclared = {
        f"{path.relative_to(ROOT)}: {module}"
        for package in PACKAGES
        for path in package.rglob("*.py")
        for module in set(imported_by(path)) - built_in
        if not FOR_USERS.keys() & set(map(canonicalize_name, providers.get(module, ())))
        # Only pytest itself loads the plugin.
        and not (module == "pytest" and path.parent.name == "testing")
    }
    assert sorted(undeclared) == []
    assert "scipy" not in FOR_USERS


def test_each_dependency_has_a_lower_bound_for_make_test_lowest_to_try():
    assert [name for name, allowed in FOR_USERS.items() if ">=" not in str(allowed)] == []


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("pydantic", "2.8.0"),  # It crashes on our models.
        ("highspy", "1.16.0"),  # It prints a banner.
        ("uvicorn", "1.0"),  # We use its internals, and those of the next.
        ("paho-mqtt", "3.0"),
    ],
)
def test_versions_that_fail_or_may_change_under_us_are_shut_out(name, version):
    assert version not in FOR_USERS[name]


def test_each_dependency_has_a_tested_version_within_its_bounds():
    """`make constraints` rewrites the file."""
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    tested = {canonicalize_name(name): version for name, version in pairs}
    declared = FOR_USERS | requirements(EXTRAS["dev"])
    assert [
        n for n, allowed in declared.items() if n not in tested or tested[n] not in allowed
    ] == []


def files_in(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if not any(p.startswith(("__pyc", ".")) for p in path.parts)}


def test_the_wheel_holds_every_file_and_hands_out_the_examples(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    installed = tmp_path / "installed"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    for package in PACKAGES:
        assert files_in(installed / package.name) == files_in(package)

    def examples():
        command = [sys.executable, "-m", "lrec_ctl", "examples"]
        environment = {"PYTHONPATH": str(installed)}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)

    (installed / "lrec_examples/only-here.toml").touch()
    assert examples().returncode == 0
    expected = {*files_in(ROOT / "examples"), Path("only-here.toml")}
    assert files_in(tmp_path / "examples") == expected

    (edited := tmp_path / "examples/office.toml").write_text("mine")
    assert examples().returncode == 2 and edited.read_text() == "mine"
