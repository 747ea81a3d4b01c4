"""Keeps the simulator out of a real site's state folder."""

from contextlib import suppress
from pathlib import Path

from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.database import reading
from lrec_profiles.errors import InputError


def refuse_if_real(state_dir: Path) -> None:
    """A simulated run could clear a real latch, and push real records out of the history."""
    with suppress(CommandError), reading(state_dir) as db:
        real = "SELECT 1 FROM sites WHERE json_extract(facts, '$.simulated') = 0"
        if db.execute(real).fetchone():
            raise InputError(
                f"{state_dir} is the state folder of a real site, and these devices are "
                "simulated; name another with --state-dir"
            )
