"""A quick test of whether an object has the members of a protocol."""

import functools
from collections.abc import Callable
from typing import Any, TypeGuard, TypeVar

Ability = TypeVar("Ability")


def follows(thing: Any, protocol: Callable[..., Ability]) -> TypeGuard[Ability]:
    """Like `isinstance`, which before Python 3.12 lists a protocol's members at every call."""
    return all(getattr(thing, name, None) is not None for name in _members(protocol))


@functools.cache
def _members(protocol: Any) -> tuple[str, ...]:
    names = (*vars(protocol), *protocol.__annotations__)
    return tuple(name for name in names if not name.startswith("_"))
