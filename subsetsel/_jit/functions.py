"""Functions and methods that compiled code can call, and that stay plain Python otherwise."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin

Class = TypeVar("Class", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts, which would cost an atomic operation per array per call.
LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_templates: dict[tuple[type, str], type] = {}


def inline(func: Function) -> Function:
    """Mark a helper of the hot path. Called from Python, it stays plain Python."""
    infer_global(func, numba.types.Function(_template(func, func, forceinline=True)))
    return func


def routine(func: Function) -> Function:
    """Mark a helper that is too large or too rare to inline."""
    infer_global(func, numba.types.Function(_template(func, func)))
    return func


def compile_methods(cls: type, *, allocates: bool, called: tuple[str, ...] = ()) -> None:
    """Let compiled code call the plain methods of the named tuple `cls`.

    All are inlined but those named in `called`, for which that would only multiply compile time.
    """
    cls._allocates = allocates  # type: ignore[attr-defined]
    for name, method in methods_of(cls).items():
        _templates[cls, name] = _template(
            (cls, name), method, _nrt=allocates, forceinline=name not in called
        )


def with_methods(cls: Class) -> Class:
    """Class decorator for a named tuple whose methods are short and allocate nothing."""
    compile_methods(cls, allocates=False)
    return cls


def _template(name: Any, function: Any, **options: bool) -> type:
    """Teach numba to type and lower a call of `function`, as a function or as a method.

    numba's `overload` would compile it again for each caller's flags and each width of integer,
    which doubles the wait for a first fit, and `overload_method` ties one signature and one set
    of options to a method's name.
    """
    options = {**LEAN, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
    dispatcher = functools.cache(lambda: numba.njit(**options)(function))

    class Template(AbstractTemplate):
        key = name
        this = None

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            if keywords:
                raise numba.TypingError(f"Pass the arguments of {function.__name__} by position.")
            kinds = tuple(map(_widened, args if self.this is None else (self.this, *args)))
            dispatcher().compile(kinds)
            signature = (
                dispatcher().overloads[kinds].signature.replace(pysig=inspect.signature(function))
            )
            return signature if self.this is None else signature.as_method()

    @lower_builtin(name, numba.types.VarArg(numba.types.Any))
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = dispatcher().overloads[signature.args]
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, compiled.signature, args)

    return Template


def _widened(kind: Any) -> Any:
    return (
        numba.types.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
    )


@infer_getattr
class _TupleMethods(AttributeTemplate):
    key = numba.types.BaseNamedTuple

    def generic_resolve(self, kind: Any, name: str) -> Any:
        template = _templates.get((kind.instance_class, name))
        return template and numba.types.BoundFunction(template, kind)


def methods_of(cls: type) -> dict[str, types.FunctionType]:
    return {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, types.FunctionType)
        and not name.startswith("__")
        and name not in ("_replace", "_asdict")
    }
