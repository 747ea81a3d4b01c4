"""The one atomic write: fill a draft beside the file, flush it to the disk, and rename it."""

import errno
import os
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Root may be writing in another user's folder, where a link could lead anywhere.
_WRITE = os.O_WRONLY | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)


def create_atomically(path: Path, content: bytes) -> None:
    """Raises `FileExistsError` where the name is taken, even by a link that leads nowhere."""
    _refuse_if_taken(path)
    with replacing(path, put_in_place=_link_anew) as file:
        file.write(content)


def write_atomically(
    path: Path, content: bytes, *, mode: int | None = None, reserved: Path | None = None
) -> None:
    with replacing(path, mode=mode, reserved=reserved) as file:
        file.write(content)


@contextmanager
def replacing(
    path: Path,
    *,
    mode: int | None = None,
    reserved: Path | None = None,
    put_in_place: Callable[[Path, Path], object] = os.replace,
) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well. Raises `OSError`.

    `mode` holds whatever the umask; without it, a file that is replaced keeps its mode.
    `reserved` names a draft made by `reserve`. It is written in place, so a full disk cannot
    refuse it, and it is left behind if the rename fails.
    """
    draft = reserved or path.with_name(f".lrec-{secrets.token_hex(6)}.part")
    if mode is None:
        with suppress(FileNotFoundError):
            mode = stat.S_IMODE(path.stat().st_mode)
    try:
        with _open_draft(draft, mode) as file:
            yield file
            file.truncate()
            os.fsync(file.fileno())
        put_in_place(draft, path)
    finally:
        if reserved is None:
            with suppress(OSError):
                draft.unlink()
    _sync_folder(path.parent)


def reserve(draft: Path, size_bytes: int, *, mode: int | None = None) -> None:
    """Take disk space for a later `replacing(..., reserved=draft)`, by filling it with spaces."""
    with _open_draft(draft, mode) as file:
        file.write(b" " * size_bytes)
        file.truncate()


def give_to_folder_owner(descriptor: int, folder: Path) -> None:
    """What root makes in another user's folder must stay usable by that user."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        # Some file systems have no owners, or do not let root change them.
        with suppress(OSError):
            owner, file = folder.stat(), os.fstat(descriptor)
            # A file with a second name may also be a system file somewhere else.
            has_one_name = file.st_nlink == 1 or stat.S_ISDIR(file.st_mode)
            if owner.st_uid != 0 and file.st_uid == 0 and has_one_name:
                os.fchown(descriptor, owner.st_uid, owner.st_gid)


def _link_anew(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:  # The name has been taken since, or this is FAT, which has no hard links.
        _refuse_if_taken(path)
        draft.replace(path)


def _refuse_if_taken(path: Path) -> None:
    if os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))


def _open_draft(draft: Path, mode: int | None) -> BinaryIO:
    first_mode = 0o666 if mode is None else mode
    try:
        descriptor = os.open(draft, _WRITE, first_mode)
    except PermissionError:
        # Another user left it. The folder's owner may still remove it.
        draft.unlink(missing_ok=True)
        descriptor = os.open(draft, _WRITE, first_mode)
    give_to_folder_owner(descriptor, draft.parent)
    if mode is not None:
        with suppress(OSError, AttributeError):  # FAT and Windows have no such modes.
            os.fchmod(descriptor, mode)
    return os.fdopen(descriptor, "wb")


def _sync_folder(folder: Path) -> None:
    """Makes the rename survive a power cut, where a folder can be opened and flushed at all."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)
