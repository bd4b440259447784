"""Format versions of what users store."""

from typing import Any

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
    return state
