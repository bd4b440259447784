"""Functions and methods that compiled code can call, and that stay plain Python otherwise."""

from collections.abc import Callable
from typing import Any, TypeVar

from subsetsel._jit.inner import MISSING
from subsetsel._jit.tiers import methods_of

if MISSING:
    from subsetsel._jit import plain as compiler
else:
    from subsetsel._jit import lean as compiler  # type: ignore[no-redef]

Class = TypeVar("Class", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

REORDER: dict[str, Any] = {"fastmath": {"reassoc", "contract"}}  # Lets sums use vectors.


def inline(func: Function) -> Function:
    """Mark a helper of the hot path. Called from Python, it stays plain Python."""
    compiler.add_function(func, func, forceinline=True)
    return func


def routine(func: Function) -> Function:
    """Mark a helper that is too large or too rare to inline."""
    compiler.add_function(func, func)
    return func


def reordering(func: Function) -> Function:
    """Mark a helper of a `reordering_kernel`."""
    compiler.add_function(func, func, **REORDER)
    return func


def compile_methods(cls: type, *, allocates: bool, called: tuple[str, ...] = ()) -> None:
    """Let compiled code call the plain methods of the named tuple `cls`.

    All are inlined but those named in `called`, for which that would only multiply compile time.
    """
    cls._allocates = allocates  # type: ignore[attr-defined]
    for name, method in methods_of(cls).items():
        compiler.add_method(cls, name, method, _nrt=allocates, forceinline=name not in called)


def with_methods(cls: Class) -> Class:
    """Class decorator for a named tuple whose methods are short and allocate nothing."""
    compile_methods(cls, allocates=False)
    return cls
