"""Functions and methods that compiled code can call, and that stay plain Python otherwise."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin

from subsetsel._jit.parts import HelperCompiler

Class = TypeVar("Class", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts, which would cost an atomic operation per array per call.
LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
REORDER: dict[str, Any] = {"fastmath": {"reassoc", "contract"}}  # Lets sums use vectors.
_templates: dict[tuple[type, str], type] = {}


def inline(func: Function) -> Function:
    """Mark a helper of the hot path. Called from Python, it stays plain Python."""
    make_callable(func, func, forceinline=True)
    return func


def routine(func: Function) -> Function:
    """Mark a helper that is too large or too rare to inline."""
    make_callable(func, func)
    return func


def reordering(func: Function) -> Function:
    """Mark a helper of a `reordering_kernel`."""
    make_callable(func, func, **REORDER)
    return func


def make_callable(name: Any, func: Any, **options: Any) -> None:
    """Let compiled code run `func` where it calls the object `name`."""
    infer_global(name, numba.types.Function(_template(name, func, **options)))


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


def _template(name: Any, function: Any, **options: Any) -> type:
    """Teach numba to type and lower a call of `function`, as a function or as a method.

    numba's `overload` would compile it again for each caller's flags and each width of integer,
    which doubles the wait for a first fit, and `overload_method` ties one signature and one set
    of options to a method's name.
    """
    options = {**LEAN, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
    if not options["_nrt"]:
        options["pipeline_class"] = HelperCompiler
    dispatcher = functools.cache(lambda: numba.njit(**options)(function))
    compiled_for = functools.cache(lambda kinds: dispatcher()._compiler.compile(kinds, None))

    class Template(AbstractTemplate):
        key = name
        this = None

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            if keywords:
                raise numba.TypingError(f"Pass the arguments of {function.__name__} by position.")
            kinds = tuple(map(_widened, args if self.this is None else (self.this, *args)))
            signature = compiled_for(kinds).signature.replace(pysig=inspect.signature(function))
            return signature if self.this is None else signature.as_method()

    @lower_builtin(name, numba.types.VarArg(numba.types.Any))
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = compiled_for(signature.args)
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
