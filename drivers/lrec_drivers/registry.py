"""Finds a protocol's driver: built in, or from the `lrec_ctl.drivers` entry point."""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

from lrec_drivers import protocols
from lrec_drivers.driver import Driver

ENTRY_POINT_GROUP = "lrec_ctl.drivers"


def _built_in() -> list[str]:
    modules = pkgutil.iter_modules(protocols.__path__)
    return [m.name.replace("_", "-") for m in modules if not m.name.startswith("_")]


def protocol_names() -> list[str]:
    return sorted({*_built_in(), *entry_points(group=ENTRY_POINT_GROUP).names})


@cache
def driver_class(protocol: str) -> type[Driver]:
    """Raises `LookupError` for a protocol that is unknown or whose package does not load."""
    if protocol in _built_in():
        found = import_module(f"{protocols.__name__}.{protocol.replace('-', '_')}").DRIVER
    elif protocol in (offered := entry_points(group=ENTRY_POINT_GROUP)).names:
        try:
            found = offered[protocol].load()
        except Exception as error:
            raise LookupError(f'the driver for "{protocol}" does not load: {error}') from error
    else:
        raise LookupError(f'unknown protocol "{protocol}"')
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise LookupError(f'the driver for "{protocol}" is no subclass of Driver')
    return found
