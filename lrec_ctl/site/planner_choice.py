"""Checks `[control] planner`."""

import os
import subprocess
import sys

from lrec_ctl.site import schema
from lrec_ctl.site.reading import Reading
from lrec_ctl.user_code import loading_planner, located
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted

CERTIFIED = ("iterative", "from-zero", "equal-power")
# Why each baseline's plans may pass the limit.
UNCERTIFIED = {
    "paper": "it checks exposure at random points only, and misses peaks between them",
    "charging-oriented": "it judges each charger alone, though their fields add",
    "always-on": "it ignores the limit",
}
IMPORT_WITHIN_S = 120
_REFUSED = 2


def chosen_planner(reading: Reading) -> str:
    """A name for `make_planner`. That of a module beside the file gets its folder."""
    control = reading.table("control", schema.ControlTable, default={})
    name = control.planner if control else CERTIFIED[0]
    try:
        if name in UNCERTIFIED:
            raise InputError(
                f"the planner {quoted(name)} is an uncertified baseline: {UNCERTIFIED[name]}. "
                'Write "iterative", or "from-zero" for the paper\'s search with a certificate; '
                f"`lrec-ctl plan --planner {name}` still shows its plan"
            )
        if ":" in name:
            _try_import(name := located(name, reading.folder))
        elif name not in CERTIFIED:
            hint = did_you_mean(name, [*CERTIFIED, "your_module:YourPlanner"])
            raise InputError(f"unknown planner {quoted(name)}{hint}")
    except InputError as error:
        reading.error(("control", "planner"), str(error))
    return name


def _try_import(name: str) -> None:
    """In another process: at a reload, this one runs the control loop, which nothing may stall."""
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-m", __name__, name],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            timeout=IMPORT_WITHIN_S,
        )
    except subprocess.TimeoutExpired:
        why = f"takes over {IMPORT_WITHIN_S} s to import"
    else:
        if trial.returncode == _REFUSED and trial.stdout:
            raise InputError(trial.stdout.decode(errors="replace"))
        if not trial.returncode:
            return
        why = f"ends Python with status {trial.returncode} as it is imported"
    raise InputError(f"the planner's module {why}; move its work into the class")


if __name__ == "__main__":
    refusal = os.dup(1)
    os.dup2(2, 1)  # What the module prints is no part of the answer.
    try:
        with loading_planner(sys.argv[1]):
            os._exit(0)  # Without waiting for any thread that it started.
    except InputError as error:
        os.write(refusal, str(error).encode(errors="replace"))
        os._exit(_REFUSED)
