"""Saves a Matplotlib figure in the format that its name says, with the mark of its command."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lrec_ctl.storage.marks import read_start
from lrec_ctl.storage.outputs import OutputFile
from lrec_profiles.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps", ".webp")
_MAX_PDF_PAGE_BYTES = 64 * 2**20


def figure_file(
    path: Path,
    command: str,
    *,
    force: bool = False,
    option: str = "--plot",
    inputs: Iterable[Path | None] = (),
    is_unmarked_own: Callable[[Path], bool] | None = None,
) -> OutputFile:
    """Refuses a bad destination, so call it before the long work."""
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{option} {path}: end the name in .png, .svg or .pdf")
    return OutputFile(
        path,
        command,
        ENDINGS,
        force=force,
        option=option,
        inputs=inputs,
        is_unmarked_own=is_unmarked_own,
    )


def save_figure(figure: "Figure", out: OutputFile, dpi: int) -> None:
    kind = out.path.suffix[1:].lower()
    marked: dict[str, Any] = {"metadata": {"Software" if kind == "png" else "Creator": out.mark}}
    if kind in ("jpg", "jpeg", "webp"):
        marked = {"pil_kwargs": {"exif" if kind == "webp" else "comment": out.mark.encode()}}
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says as much as the warning would.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, **marked)
    out.write(buffer.getvalue())


def is_unmarked_png(path: Path, dpi: int, widths_px: Iterable[int]) -> bool:
    """Release 0.1.0 left no mark, so its pictures are known by their resolution and width."""
    head = read_start(path, 256)
    return (
        b"Software\0Matplotlib" in head
        and b"pHYs" + struct.pack(">I", round(dpi / 0.0254)) in head
        and any(b"IHDR" + struct.pack(">I", width) in head for width in widths_px)
    )


def is_unmarked_plan_plot(path: Path) -> bool:
    """Whether `plan --plot` of release 0.1.0 drew it, as PNG, SVG or PDF."""
    label = b"exposure, worst over height"
    content = read_start(path)
    if content.startswith(b"%PDF") and b"/Creator (Matplotlib" in content:
        try:
            stream = content.partition(b"stream\n")[2]
            page = zlib.decompressobj().decompress(stream, _MAX_PDF_PAGE_BYTES)
        except zlib.error:
            return False
        # Kerning splits a text into pieces with numbers between them.
        return label in re.sub(rb"\)\s*-?[\d.]+\s*\(", b"", page)
    is_untouched_svg = b"<!DOCTYPE svg" in content[:200] and b"<!-- " + label in content
    return is_untouched_svg or is_unmarked_png(path, 140, [1400])
