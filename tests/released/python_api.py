"""Describes the public Python API, and compares today's with a description.

A route such as `lrec_ctl:load_site>scene>chargers` names a public object, and then the class that
each member holds or returns. So a class that users only receive may move or change its name.
"""

import ast
import inspect
import textwrap
import typing
from dataclasses import is_dataclass
from importlib import import_module

WITH_ALL = ("lrec_ctl", "lrec_ctl.paper", "lrec_profiles.files", "lrec_sim.simulation")
WHOLE = ("lrec_drivers.driver", "lrec_drivers.framing", "lrec_drivers.messages", "lrec_sim.twin")
IN_THE_MANUAL = """
    lrec_ctl.planning.search:iterative_lrec lrec_ctl.simulation.room:simulate
    lrec_ctl.simulation.served:ServedSite lrec_profiles.device:Device
    lrec_profiles.errors:InputError lrec_ctl.testing.bench:Bench
    lrec_ctl.paper.radiation:radiation_at lrec_ctl.paper.objective:delivered
    lrec_ctl.paper.iterative:as_printed lrec_ctl.paper.iterative:certified
    lrec_ctl.paper.exhaustive:exhaustive lrec_ctl.paper.lrdc:lrdc
    lrec_ctl.paper.lrdc:charging_oriented lrec_ctl.paper.phased:phased
"""
PROTOCOL_METHODS = ("__enter__", "__exit__", "__call__", "__iter__", "__len__", "__getitem__")


def describe():
    routes = [f"{name}:{part}" for name in WITH_ALL for part in import_module(name).__all__]
    routes += [f"{name}:{part}" for name in WHOLE for part in _defined_in(import_module(name))]
    routes += IN_THE_MANUAL.split()
    described, seen = {}, set()
    for route in routes:  # It grows as classes are met.
        thing = _resolve(route)
        if ">" in route and thing in seen:
            continue
        described[route] = description = _describe(thing, is_named=">" not in route)
        if inspect.isclass(thing):
            seen.add(thing)
            routes += [f"{route}>{m}" for m in description["members"] if _class_of(thing, m)]
        elif inspect.isfunction(thing) and _class_of(thing, "return"):
            routes.append(f"{route}>return")
    return described


def breaks(route, released):
    """What a program that was written against `released` could no longer do."""
    try:
        thing = _resolve(route)
    except (ImportError, AttributeError) as error:
        return [f"{route} is gone: {error}"]
    today = _describe(thing, is_named=True)
    found = _call_breaks(route, released.get("call"), today.get("call"))
    for name, call in released.get("members", {}).items():
        if name not in today.get("members", {}):
            found.append(f"{route}.{name} is gone")
        else:
            found += _call_breaks(f"{route}.{name}", call, today["members"][name])
    added = set(today.get("abstract", ())) - set(released.get("abstract", ()))
    return found + [f"{route}.{name} must now be written by subclasses" for name in sorted(added)]


def _call_breaks(name, released, today):
    if released is None:
        return []
    if today is None:
        return [f"{name} can no longer be called"]
    old, new = released.split(), today.split()
    old_names, new_names = ([word.rstrip("=") for word in words] for words in (old, new))
    by_place = old_names[: old_names.index("*")] if "*" in old_names else old_names
    by_place = [word for word in by_place if not word.startswith("**")]
    is_kept = (
        new_names[: len(by_place)] == by_place
        and set(old_names) - {"*"} <= set(new_names)
        and all(word in old for word in new if word[0] != "*" and word[-1] != "=")
    )
    return [] if is_kept else [f"{name}({released}) is now ({today})"]


def _describe(thing, is_named):
    if not inspect.isclass(thing):
        return {"call": _parameters(thing)} if inspect.isfunction(thing) else {}
    names = {name for base in thing.__mro__ if _is_ours(base) for name in _members_of(base)}
    public = sorted(name for name in names if name[0] != "_" or name in PROTOCOL_METHODS)
    members = {name: getattr(thing, name, None) for name in public}
    return {
        "call": _parameters(thing) if is_named or is_dataclass(thing) else None,
        "members": {
            n: _parameters(m) if inspect.isroutine(m) and callable(m) else None
            for n, m in members.items()
        },
        "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
    }


def _parameters(function):
    """As words: `name=` has a default, and those after `*` are keywords only."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    words = []
    for parameter in parameters:
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*args", parameter.VAR_KEYWORD: "**keywords"}
        name = parameter.name + "=" * (parameter.default is not parameter.empty)
        words.append(stars.get(parameter.kind, name))
    return " ".join(word for word in words if word != "self")


def _members_of(kind):
    assigned = {
        node.attr
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind))))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    }
    return {*vars(kind), *inspect.get_annotations(kind), *assigned}


def _defined_in(module):
    for node in ast.parse(inspect.getsource(module)).body:
        targets = [target.id for target in getattr(node, "targets", ())]
        yield from (name for name in targets or [getattr(node, "name", "_")] if name[0] != "_")


def _resolve(route):
    module, _, path = route.partition(":")
    name, *steps = path.split(">")
    thing = getattr(import_module(module), name)
    for step in steps:
        if (thing := _class_of(thing, step)) is None:
            raise AttributeError(f"{step} leads to no class")
    return thing


def _class_of(owner, name):
    if (hint := typing.get_type_hints(owner).get(name)) is None:
        member = inspect.getattr_static(owner, name, None)
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        hint = typing.get_type_hints(member).get("return") if inspect.isfunction(member) else None
    return next(_classes_in(hint), None)


def _classes_in(hint):
    if inspect.isclass(hint) and _is_ours(hint):
        yield hint
    for part in typing.get_args(hint):
        yield from _classes_in(part)


def _is_ours(kind):
    return kind.__module__.startswith("lrec_")
