"""A hash of all that goes into a kernel's machine code.

numba's own cache watches only the file of the cached function. This follows every function, method
and constant that the kernel can reach, and nothing else: an edit recompiles just what it touches.
"""

import dis
import enum
import functools
import hashlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

from subsetsel._jit.tiers import methods_of

# Their versions stand for their code.
LIBRARIES = ("numpy", "numba", "math", "cmath", "builtins", "_operator")
PLAIN = int | float | complex | str | bytes | np.generic | np.dtype | numba.types.Type | None


class Opaque(Exception):
    """Compiled code uses something whose changes cannot be seen."""


def fingerprint(func: Any, classes: tuple[type, ...]) -> str | None:
    """Return the hash for `func` with these oracle classes; None if it is unsafe to cache."""
    if not all(map(_importable, classes)):
        return None
    digest = hashlib.sha256(_toolchain())
    try:
        for part in _ingredients((func, *classes), (), set()):
            digest.update(part + b"\0")
    except Opaque:
        return None
    return digest.hexdigest()[:16]


def _importable(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    return cls.__module__ != "__main__" and getattr(module, cls.__qualname__, None) is cls


@functools.cache
def _toolchain() -> bytes:
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    versions = numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.BOUNDSCHECK, numba.config.OPT
    return hashlib.sha256(b"".join(sources) + repr((versions, settings)).encode()).digest()


def _home(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__
    return (name or "").partition(".")[0]


def _ingredients(thing: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[bytes]:
    """Yield the code and constants that numba freezes into `thing`.

    `names` are the attributes that the code which mentions `thing` may look up on it.
    """
    if isinstance(thing, tuple):
        for part in thing:
            yield from _ingredients(part, names, seen)
    elif isinstance(thing, enum.Enum):
        yield repr(thing.value).encode()
    elif isinstance(thing, PLAIN | types.EllipsisType | slice):
        yield repr(thing).encode()
    elif isinstance(thing, frozenset):
        yield repr(sorted(map(repr, thing))).encode()
    elif isinstance(thing, np.ndarray):
        yield repr((thing.dtype, thing.shape)).encode() + thing.tobytes()
    elif isinstance(thing, types.CodeType):
        yield thing.co_code + repr(thing.co_names).encode()
        yield from _ingredients(thing.co_consts, names, seen)
    elif isinstance(thing, types.ModuleType):
        yield thing.__name__.encode()
        for name in () if _home(thing) in LIBRARIES else names:
            if name in vars(thing):
                rest = tuple(other for other in names if other != name)
                yield from _ingredients(vars(thing)[name], rest, seen)
    elif id(thing) not in seen:
        seen.add(id(thing))
        yield from _ingredients(_parts(thing), _attributes(thing), seen)


def _attributes(thing: Any) -> tuple[str, ...]:
    if not isinstance(thing, types.FunctionType):
        return ()
    return tuple(name for code in _nested(thing.__code__) for name in code.co_names)


def _parts(thing: Any) -> tuple[Any, ...]:
    """Return what a function or a class is made of."""
    wrapped = getattr(thing, "_dispatcher", None) or getattr(thing, "gufunc_builder", thing)
    if hasattr(wrapped, "py_func"):  # Made by njit, vectorize or guvectorize.
        fixed = getattr(thing, "types", ()) if getattr(thing, "_frozen", False) else ()
        options = getattr(wrapped, "targetoptions", None) or {}
        # A set, as of `fastmath`, prints in another order in each process.
        settings = {name: sorted(on) if isinstance(on, set) else on for name, on in options.items()}
        return wrapped.py_func, repr((settings, fixed))
    if isinstance(thing, np.ufunc) and getattr(np, name := thing.__name__, None) is thing:
        return (name,)
    if hasattr(thing, "__module__") and hasattr(thing, "__qualname__"):
        if _home(thing) in LIBRARIES and not hasattr(thing, "class_type"):
            return thing.__module__, thing.__qualname__
        if isinstance(thing, enum.EnumType):
            return tuple(thing)
        if isinstance(thing, type) and hasattr(thing, "_fields"):
            return thing._fields, getattr(thing, "_allocates", None), *methods_of(thing).items()
    if not isinstance(thing, types.FunctionType):
        raise Opaque
    ours = _home(thing) == __name__.partition(".")[0]
    # Only a name that is loaded as a global is one. Ours never clash, so we spare the slow look.
    used = _attributes(thing) if ours else tuple(_global_names(thing.__code__))
    return (
        thing.__code__,
        thing.__defaults__,
        *(cell.cell_contents for cell in thing.__closure__ or ()),
        *(thing.__globals__[name] for name in used if name in thing.__globals__),
        *(() if ours else _overloads(thing)),
    )


def _overloads(stub: Any) -> Iterator[Any]:
    for value, kind in builtin_registry.globals:
        if value is stub:
            for template in kind.templates:
                chooser = getattr(template, "_overload_func", None)
                if chooser is not None and "register_jitable" not in chooser.__qualname__:
                    yield chooser


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _global_names(code: types.CodeType) -> Iterator[str]:
    for part in _nested(code):
        yield from (op.argval for op in dis.get_instructions(part) if op.opname == "LOAD_GLOBAL")
