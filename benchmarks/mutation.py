"""Mutation testing of the safety kernel: python -m benchmarks.mutation [MODULE...]

Each mutant is one small fault in one module, and only that module's own file in tests/safety/unit
may find it. A mutant that hangs or does not import counts as killed. It fails if under 95% are
killed, or if the survivors are not exactly those explained in mutation_survivors.toml.

To start pytest for each mutant would take hours. So numpy and the physics are imported once, each
mutant gets a fork, and the tests are called directly: they may be parametrized, but use no fixture.
"""

import argparse
import ast
import gc
import importlib
import itertools
import os
import resource
import signal
import sys
import time
import tomllib
import warnings
from collections import Counter
from pathlib import Path
from types import ModuleType

from benchmarks.mutants import Mutant, mutants

ROOT = Path(__file__).resolve().parents[1]
KERNEL = ROOT / "lrec_ctl" / "safety"
SURVIVORS = Path(__file__).with_name("mutation_survivors.toml")
TARGET = 0.95
MEMORY_BYTES = 2 << 30


def run_tests(path: Path) -> None:
    """Raises at the first that fails."""
    module = importlib.import_module(f"tests.safety.unit.test_{path.stem}")
    for name, test in list(vars(module).items()):
        if name.startswith("test_"):
            marks = [mark.args for mark in getattr(test, "pytestmark", [])]
            cases = [[_arguments(names, row) for row in rows] for names, rows in marks]
            for case in itertools.product(*cases):
                test(**{key: value for part in case for key, value in part.items()})


def _arguments(names: str | tuple[str, ...], row: tuple[object, ...]) -> dict[str, object]:
    return {names: row} if isinstance(names, str) else dict(zip(names, row, strict=True))


def survives(path: Path, tree: ast.Module, mutant: Mutant | None, cpu_s: float) -> bool:
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    try:
        # Limited in CPU time, so that a busy machine kills no mutant.
        signal.setitimer(signal.ITIMER_PROF, cpu_s)
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        warnings.simplefilter("ignore")
        if mutant:
            mutant.place.put(mutant.node)
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        module = sys.modules[name] = ModuleType(name)
        exec(compile(tree, path, "exec"), vars(module))
        run_tests(path)
        os._exit(0)
    finally:
        os._exit(1)


def try_mutants(path: Path, only: str | None) -> list[tuple[Mutant, bool]]:
    """Each mutant, and whether it survived."""
    run_tests(path)  # This loads all that the forks share.
    start_s = time.process_time()
    run_tests(path)
    cpu_s = 0.5 + 4 * (time.process_time() - start_s)
    for name in [n for n in sys.modules if n.startswith(("lrec_ctl.safety", "tests.safety"))]:
        del sys.modules[name]
    gc.freeze()
    tree = ast.parse(path.read_text())
    if not survives(path, tree, None, cpu_s):
        sys.exit(f"the tests of {path.name} fail with no mutant")
    chosen = [m for m in mutants(tree) if only is None or f" {m.name}\n" in only]
    return [(mutant, survives(path, tree, mutant, cpu_s)) for mutant in chosen]


def explained() -> dict[tuple[str, str], str]:
    """The class of each known survivor, by its module and its name."""
    return {
        (module, name): kind
        for module, groups in tomllib.loads(SURVIVORS.read_text()).items()
        for group in groups
        for kind in ("equivalent", "tuning")
        if group.get(kind)
        for name in group["mutants"]
    }


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.dont_write_bytecode = False  # Or each fork compiles all that it imports.
    paths = {p.stem: p for p in sorted(KERNEL.rglob("*.py")) if p.stem != "__init__"}
    parser = argparse.ArgumentParser(description="Mutation testing of the safety kernel.")
    parser.add_argument("modules", nargs="*", help="such as gate; all if none is named")
    parser.add_argument("--again", type=Path, help="try only the mutants in this earlier output")
    options = parser.parse_args()
    if unknown := set(options.modules) - set(paths):
        parser.error(f"no module {', '.join(sorted(unknown))}; choose from {', '.join(paths)}")
    only, known = options.again and options.again.read_text(), explained()
    tried: Counter[str] = Counter()
    left: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    outdated = 0
    for module in options.modules or paths:
        results = try_mutants(paths[module], only)
        survivors = [mutant for mutant, survived in results if survived]
        print(f"{module}: {len(results) - len(survivors)} of {len(results)} killed", flush=True)
        tried.update(mutant.kind for mutant, _ in results)
        left.update(mutant.kind for mutant in survivors)
        for mutant in survivors:
            reasons[reason := known.pop((module, mutant.name), "unexplained")] += 1
            if reason == "unexplained":
                print(f"  line {mutant.line} survives: {mutant.name}", flush=True)
        for name in [name for owner, name in known if owner == module and only is None]:
            print(f"  listed, but no survivor: {name}")
            outdated += 1
    killed = tried.total() - left.total()
    share = killed / max(tried.total(), 1)
    print("By kind:", ", ".join(f"{k} {n - left[k]} of {n}" for k, n in tried.most_common()))
    print("Survivors:", ", ".join(f"{n} {reason}" for reason, n in reasons.most_common()) or "none")
    print(
        f"{killed} of {tried.total()} killed: {share:.1%}, with every survivor counted against it"
    )
    if reasons["unexplained"] or outdated:
        sys.exit(f"kill those mutants, or bring {SURVIVORS.name} up to date")
    if share < TARGET and not options.modules and only is None:
        sys.exit(f"below the target of {TARGET:.0%}")


if __name__ == "__main__":
    main()
