"""A file that a command writes for its user: what its name says, and over nobody else's file."""

import io
import mimetypes
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import BinaryIO, TextIO

from lrec_ctl.errors import CommandError
from lrec_ctl.storage import marks, receipts
from lrec_ctl.storage.atomic import replacing
from lrec_profiles.errors import InputError

# Python's own table of endings lacks these, or has them only in later versions.
_MORE_ENDINGS = (
    ".7z .arrow .bz2 .db .docx .feather .gz .hdf5 .ini .jsonl .mat .md .ndjson .npy .npz .numbers "
    ".odp .ods .odt .parquet .pickle .pkl .pptx .rst .rtf .sqlite .sqlite3 .tgz .toml .webp .xhtml "
    ".xlsb .xlsm .xlsx .xz .yaml .yml .zst"
)
# These promise no format, and neither does an ending that nobody knows, such as a date.
_NEUTRAL_ENDINGS = (".bin", ".txt")


@dataclass(frozen=True, slots=True)
class OutputFile:
    """Making one refuses a bad destination with `InputError`, so make it before the long work.

    An existing file is replaced only if it is empty, if `command` wrote it and nobody has changed
    it, or with `force`. One of the `inputs` never is. A symbolic link is written through.
    """

    path: Path
    command: str
    endings: Sequence[str]
    _: KW_ONLY
    force: bool = False
    option: str = "--out"
    force_option: str | None = "--force"
    inputs: Iterable[Path | None] = ()
    # Knows this command's output that has no mark or receipt, such as an earlier release's.
    is_unmarked_own: Callable[[Path], bool] | None = None

    def __post_init__(self) -> None:
        check_name(self.path, self.endings, self.option)
        self._check_place()

    @property
    def mark(self) -> str:
        """Put it in a comment or the metadata of what you give to `write`."""
        return marks.mark(self.command)

    def write(self, content: str | bytes) -> None:
        data = content.encode(errors="replace") if isinstance(content, str) else content
        with self._replacing() as file:
            file.write(marks.seal(data, self.command))
        if not marks.has_mark_of(data, self.command):
            receipts.note_written(self.path, self.command)

    @contextmanager
    def open_text(self) -> Iterator[TextIO]:
        """For output that is too long to hold in memory. It gets a receipt, and no mark."""
        with self._replacing() as file:
            text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
            try:
                yield text
            finally:
                text.detach()
        receipts.note_written(self.path, self.command)

    @contextmanager
    def _replacing(self) -> Iterator[BinaryIO]:
        self._check_place()  # A file may have appeared during the work.
        try:
            with replacing(self.path.resolve()) as file:
                yield file
        except OSError as error:
            raise CommandError(f"cannot write {self.path}: {error.strerror}") from error

    def _check_place(self) -> None:
        try:
            trouble = self._trouble()
        except (OSError, RuntimeError) as error:  # The second is a loop of links.
            trouble = f"{getattr(error, 'strerror', error)}; name another file"
        if trouble:
            raise InputError(f"{self.option} {self.path}: {trouble}".lstrip())

    def _trouble(self) -> str | None:
        path = self.path
        if path.exists() and not path.is_file():
            return "this is a folder or a device; name a file"
        if not (folder := path.resolve().parent).is_dir():
            shown = folder if path.is_symlink() else path.parent
            return f"there is no folder {shown}; make it first, or name another place"
        if not os.access(folder, os.W_OK):
            return "its folder is read-only; name another place"
        if not path.exists():
            return None
        if any(source and source.exists() and path.samefile(source) for source in self.inputs):
            return "this is the command's own input; name another file"
        if self.force or is_own(path, self.command, self.is_unmarked_own):
            return None
        return (
            f"it exists and is left as it is, since `lrec-ctl {self.command}` did not write it or "
            "it has been edited; name another"
            + (f", or give {self.force_option}" if self.force_option else "")
        )


def is_own(path: Path, command: str, is_unmarked_own: Callable[[Path], bool] | None) -> bool:
    """Whether replacing the file would lose nothing but the command's own earlier output."""
    if path.stat().st_size <= marks.MAX_MARKED_BYTES:
        content = marks.read_start(path)
        if not content or marks.has_mark_of(content, command):
            return not content or marks.is_sealed(content, command)
    if (is_as_written := receipts.is_as_written(path, command)) is not None:
        return is_as_written
    return is_unmarked_own is not None and is_unmarked_own(path)


def check_name(path: Path, endings: Sequence[str], option: str = "--out") -> None:
    """Refuse a name that promises another format. With no `endings`, it names a folder."""
    ending = path.suffix.lower()
    if ending in endings or (endings and ending in _NEUTRAL_ENDINGS):
        return
    if ending in mimetypes.MimeTypes().types_map[True] or ending in _MORE_ENDINGS.split():
        kind = f"{endings[0]} file" if endings else "folder"
        mend = f"end the name in {' or '.join(endings)}" if endings else "name a folder"
        message = f"{option} {path}: by its name this is no {kind}, as the output would be; {mend}"
        raise InputError(message.lstrip())


def make_folder(path: Path, option: str = "--out") -> None:
    """For a command that writes several files."""
    try:
        if not path.is_dir():
            check_name(path, (), option)
            path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{option} {path}: {error.strerror}; give {option} a folder to write in"
        ) from None
