"""What users store: its format version, and a state that names no private module."""

import functools
import sys
from typing import Any

import numpy as np

PICKLE_VERSION = 3
_CLASS = "private_class"


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return an object's state with the format version, ready to pickle.

    An instance of one of our private classes, alone or in a tuple, becomes a dict of its class's
    bare name and its fields. Such a class may move to any module, but must keep its name.
    """
    return {**_flat_fields(state), "format_version": PICKLE_VERSION}


def unstamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state that `stamp` was given. Migrations from older formats belong here."""
    state = dict(state)
    version = state.pop("format_version")
    if version > PICKLE_VERSION:
        raise ValueError(
            f"This pickle has format {version}, but this subsetsel reads up to format "
            f"{PICKLE_VERSION}. Upgrade subsetsel to open it."
        )
    return _rebuilt_fields(state)


def _flat_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: _flat(value) for name, value in fields.items()}


def _rebuilt_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: _rebuilt(value) for name, value in fields.items()}


def _flat(value: Any) -> Any:
    cls = type(value)
    if cls is tuple:
        return tuple(map(_flat, value))
    if not _is_private(cls):
        return value
    fields = value._asdict() if hasattr(cls, "_fields") else value.__getstate__()
    if not isinstance(fields, dict) or not _pickles_plainly(cls):
        return value
    return {_CLASS: cls.__name__, "fields": _flat_fields(fields)}


def _rebuilt(value: Any) -> Any:
    if type(value) is dict and _CLASS in value:
        cls, fields = _private_class(value[_CLASS]), _rebuilt_fields(value["fields"])
        if issubclass(cls, tuple):
            return cls(**fields)
        thing = object.__new__(cls)
        getattr(thing, "__setstate__", vars(thing).update)(fields)
        return thing
    if isinstance(value, tuple):
        parts = list(map(_rebuilt, value))
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    # joblib may hand back arrays that are mapped and read-only, which kernels cannot take.
    if isinstance(value, np.ndarray) and (
        isinstance(value, np.memmap) or not value.flags.writeable
    ):
        return np.array(value)
    return value


def _is_private(cls: type) -> bool:
    """A public class is in the `__all__` of the package, or of a module right below it."""
    parts = cls.__module__.split(".")
    return parts[0] == "subsetsel" and not any(
        cls.__name__ in getattr(sys.modules[".".join(parts[:depth])], "__all__", ())
        for depth in (1, 2)
    )


def _pickles_plainly(cls: type) -> bool:
    """False for enums, exceptions and the like, which are more than their fields."""
    return cls.__reduce_ex__ is object.__reduce_ex__ and cls.__reduce__ is object.__reduce__


@functools.cache
def _private_class(name: str) -> Any:
    """Find a class by its name. Its module came in with the class whose state holds it."""
    found = [
        cls
        for path, module in sys.modules.copy().items()
        if path.startswith("subsetsel.")
        and isinstance(cls := vars(module).get(name), type)
        and cls.__module__ == path
        and _is_private(cls)
    ]
    if len(found) != 1:
        raise ValueError(
            f"This pickle holds a {name}, and this subsetsel has {len(found)} classes of that "
            "name. Open it with the version of subsetsel that wrote it."
        )
    return found[0]
