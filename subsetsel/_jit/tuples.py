"""The methods of named tuples."""

import types


def methods_of(cls: type) -> dict[str, types.FunctionType]:
    return {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, types.FunctionType)
        and not name.startswith("__")
        and name not in ("_replace", "_asdict")
    }
