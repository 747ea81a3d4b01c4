"""The secret that lets a client stop and resume, kept in the state folder."""

import re
import secrets
from pathlib import Path

from lrec_ctl.errors import CommandError
from lrec_ctl.storage.atomic import write_atomically

# What a bearer header carries as it is, and long enough not to be guessed.
_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,512}")


def load_token(state_dir: Path) -> str:
    """Makes one where the file is absent or empty."""
    path = state_dir / "token"
    try:
        text = path.read_text("utf-8-sig", "replace").strip() if path.exists() else ""
        token = text or _write_new(path)
    except OSError as error:
        raise CommandError(
            f"cannot use the token file {path}: {error.strerror}; remove it to get a new one"
        ) from None
    if not _TOKEN.fullmatch(token):
        raise CommandError(
            f"{path} must hold one line of 16 to 512 letters, digits or ._~+/=-, in UTF-8; "
            "mend it, or remove it to get a new one"
        )
    return token


def _write_new(path: Path) -> str:
    token = secrets.token_hex(24)
    write_atomically(path, f"{token}\n".encode(), mode=0o640)
    return token
