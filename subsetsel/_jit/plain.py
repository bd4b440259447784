"""Compiling with plain `numba.njit` and `overload`: slower, and without a cache."""

import functools
import threading
import warnings
from typing import Any

import numba
from numba.extending import overload, overload_method

from subsetsel._jit.inner import MISSING


def _offered(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that this numba still has. Without them, compiling takes far longer."""
    gone = {name.rpartition(".")[2] for name in MISSING} | {"nopython"}
    return {name: value for name, value in options.items() if name not in gone}


LEAN = _offered({"_nrt": False, "error_model": "numpy"})
lock = threading.RLock()
_methods: dict[str, dict[Any, Any]] = {}


def add_function(name: Any, func: Any, **options: Any) -> None:
    """Let compiled code run `func` where it calls the object `name`."""
    compiled_for = _compiler(func, options)

    @overload(name, strict=False)
    def choose(*kinds: Any) -> Any:
        compiled = compiled_for(_widened(kinds))
        return lambda *kinds: compiled(*kinds)


def add_method(cls: type, name: str, method: Any, **options: Any) -> None:
    """Let compiled code call a method of the named tuple `cls`."""
    if name not in _methods:
        owners = _methods[name] = {}

        # On the base of all tuples, so that a named tuple's field of the same name comes first.
        @overload_method(numba.types.BaseTuple, name, strict=False)
        def choose(this: Any, *kinds: Any) -> Any:
            if (compiled_for := owners.get(getattr(this, "instance_class", None))) is None:
                return None
            compiled = compiled_for((this, *_widened(kinds)))
            return lambda this, *kinds: compiled(this, *kinds)

    _methods[name][cls] = _compiler(method, options)


def add_move(move: Any) -> None:
    add_function(move, move, _nrt=True)


def new_dispatcher(func: Any, classes: tuple[type, ...], options: dict[str, Any]) -> Any:
    _warn()
    return numba.njit(**_offered(options))(func)


def is_cached(dispatcher: Any, args: tuple[Any, ...]) -> bool:
    return False


def _compiler(func: Any, options: dict[str, Any]) -> Any:
    options = _offered({**LEAN, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options})
    return functools.cache(lambda kinds: numba.njit([kinds], **options)(func))


def _widened(kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(kinds) == 1 and type(kinds[0]).__name__.startswith("StarArg"):
        kinds = tuple(kinds[0])
    types = numba.types
    return tuple(
        types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind) for kind in kinds
    )


@functools.cache
def _warn() -> None:
    warnings.warn(
        f"numba {numba.__version__} lacks {MISSING[0]}, so subsetsel compiles afresh in each "
        "process and searches more slowly. Upgrade subsetsel, or install an older numba.",
        RuntimeWarning,
        stacklevel=2,
    )
