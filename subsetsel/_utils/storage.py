"""Format versions of what users store."""

from typing import Any

import numpy as np

PICKLE_VERSION = 1


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return an object's state with the format version, ready to pickle."""
    return {**state, "format_version": PICKLE_VERSION}


def unstamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state that `stamp` was given. Migrations from older formats belong here."""
    state = dict(state)
    version = state.pop("format_version")
    if version > PICKLE_VERSION:
        raise ValueError(
            f"This pickle has format {version}, but this subsetsel reads up to format "
            f"{PICKLE_VERSION}. Upgrade subsetsel to open it."
        )
    return {name: _in_memory(value) for name, value in state.items()}


def _in_memory(value: Any) -> Any:
    """joblib may hand back arrays that are mapped and read-only, which kernels cannot take."""
    if isinstance(value, tuple):
        parts = list(map(_in_memory, value))
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, np.ndarray) and (
        isinstance(value, np.memmap) or not value.flags.writeable
    ):
        return np.array(value)
    return value
