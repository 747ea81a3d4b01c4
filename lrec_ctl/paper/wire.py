"""Instances and answers as JSON, one a line."""

import json
import math
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from lrec_ctl.paper.model import Instance, time_bound
from lrec_ctl.paper.planners import Answer, Options, sampled_radiation, upper_bound
from lrec_profiles.errors import InputError

MAX_ITEMS = 250_000
MENDS = {
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "list_type": "must be a list",
    "model_type": "must be a JSON object",
}

_Item = TypeVar("_Item")
_List = Annotated[list[_Item], Field(max_length=MAX_ITEMS)]


class _Record(BaseModel):
    # Other keys are the user's own. No typo hides among them, since no key has a default.
    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="ignore")


class _ChargerRecord(_Record):
    x: float
    y: float
    energy: float


class _NodeRecord(_Record):
    x: float
    y: float
    capacity: float


class _InstanceRecord(_Record):
    area: _List[float]
    alpha: float
    beta: float
    gamma: float
    rho: float
    chargers: _List[_ChargerRecord]
    nodes: _List[_NodeRecord]
    radii: _List[float] | None = None


def parse_instance(text: str) -> tuple[Instance, list[float] | None]:
    """The instance on one line, and its radii if it has any."""
    try:
        line = _InstanceRecord.model_validate_json(text)
    except ValidationError as error:
        raise InputError(*map(_message, error.errors())) from None
    instance = Instance(
        area=line.area,
        chargers=[(charger.x, charger.y) for charger in line.chargers],
        energies=[charger.energy for charger in line.chargers],
        nodes=[(node.x, node.y) for node in line.nodes],
        capacities=[node.capacity for node in line.nodes],
        alpha=line.alpha,
        beta=line.beta,
        gamma=line.gamma,
        rho=line.rho,
    )
    return instance, line.radii


def _message(error: ErrorDetails) -> str:
    if error["type"] == "json_invalid":
        cause = error["ctx"]["error"].replace("line 1 ", "")
        return f"not JSON ({cause}); write each instance as one object on one line"
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
    field = "".join(steps).lstrip(".") or "the instance"
    if error["type"] == "missing":
        return f"{field}: missing; add it"
    if error["type"] == "too_long":
        return f"{field}: more than the limit of {MAX_ITEMS:,}; use fewer"
    return (
        f"{field}: {MENDS.get(error['type'], error['msg'])}, not {json.dumps(error['input']):.40}"
    )


def answer_record(instance: Instance, answer: Answer, as_phases: bool) -> dict[str, Any]:
    record: dict[str, Any] = {}
    if as_phases:
        record["phases"] = [{"start": p.start, "radii": p.radii.tolist()} for p in answer.phases]
    else:
        record["radii"] = answer.radii.tolist()
    record |= {
        "objective": answer.objective,
        "max_radiation": _finite(answer.peak.bound),
        "radiation_check": "certified" if answer.peak.certified else "sampled",
        "safe": answer.safe,
        "finish_time": answer.charging.finish_time,
    }
    if instance.beta == 0:
        record["note"] = "with beta 0, equation 3 is infinite at any charger that is on"
    return record


def details_record(instance: Instance, answer: Answer, options: Options) -> dict[str, Any]:
    charging = answer.charging
    sampled = max(sampled_radiation(instance, p.radii, options).found for p in answer.phases)
    return {
        "node_energy": charging.node_energy.tolist(),
        "node_finish_times": charging.node_finish_times.tolist(),
        "charger_spent": charging.charger_spent.tolist(),
        "charger_finish_times": charging.charger_finish_times.tolist(),
        "curve": list(zip(charging.times.tolist(), charging.delivered.tolist(), strict=True)),
        "time_bound": _finite(time_bound(instance)),
        "upper_bound": upper_bound(instance, options),
        "found_radiation": _finite(answer.peak.found),
        "found_at": answer.peak.at,
        "sampled_radiation": _finite(sampled),
    }


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
