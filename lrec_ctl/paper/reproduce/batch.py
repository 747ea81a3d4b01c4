"""Solves JSON Lines of instances, from a file or a pipe, answering each as it comes."""

import codecs
import io
import json
import pkgutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO, cast

from lrec_ctl.arrays import Floats
from lrec_ctl.paper import Options, Radiation, solve
from lrec_ctl.paper.planners import find_planner
from lrec_ctl.paper.wire import answer_record, details_record, parse_instance
from lrec_ctl.user_code import located
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import quoted, read_text
from lrec_profiles.files.text import MAX_FILE_BYTES

MAX_LINE_CHARACTERS = 16 * 2**20
MAX_PROBLEMS = 10


def solve_lines(file: str, planner: str, options: Options, details: bool, out: TextIO) -> None:
    """Stops at the first bad line, with the answers to earlier ones written."""
    folders = (Path.cwd(), Path(file).parent)
    found = find_planner(located(planner, *folders))
    for number, line in enumerate(_lines(file), 1):
        if not (text := line.replace("\ufeff", "").strip()) and len(line) <= MAX_LINE_CHARACTERS:
            continue
        try:
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError("this line is longer than the limit of 16 MiB; use fewer nodes")
            instance, radii = parse_instance(text)
            start = time.perf_counter()
            answer = solve(instance, found, options, radii)
            record = answer_record(instance, answer, as_phases=planner == "phased")
            record["seconds"] = round(time.perf_counter() - start, 6)
            if details:
                record |= details_record(instance, answer, options)
        except InputError as error:
            name = "<stdin>" if file == "-" else file
            problems = (Problem(p.message, name, number) for p in error.problems[:MAX_PROBLEMS])
            raise InputError(*problems) from None
        print(json.dumps(record), file=out, flush=True)


def _lines(file: str) -> Iterator[str]:
    if file == "-":
        yield from _arriving(cast(io.BufferedReader, sys.stdin.buffer))
    elif Path(file).is_fifo() or _is_large(Path(file)):
        with Path(file).open("rb") as pipe:
            yield from _arriving(pipe)
    else:
        yield from read_text(Path(file)).split("\n")


def _is_large(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > MAX_FILE_BYTES


def _arriving(stream: io.BufferedReader) -> Iterator[str]:
    """Never holds more than one line, nor more of a line than shows that it is too long."""
    is_utf16 = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = io.TextIOWrapper(stream, "utf-16" if is_utf16 else "utf-8", errors="replace")
    return iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), "")


def load_radiation(name: str) -> Radiation:
    """A `Radiation` or a bare formula, named as MODULE:NAME. The current folder is searched too."""
    sys.path.append(str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(name)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"--radiation {quoted(name)}: {error!r}; give MODULE:NAME") from None
    if not callable(found):
        raise InputError(f"--radiation {quoted(name)}: name a function or a Radiation in it")

    def formula(distances: Floats, radii: Floats) -> Floats:
        try:
            return cast(Floats, found(distances, radii))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"radiation: {name}(distances, radii) raised {error!r}") from None

    return Radiation(formula, isinstance(found, Radiation) and found.falls_with_distance)
