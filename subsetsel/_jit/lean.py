"""Compiling through numba's inner names: without reference counts, and with a cache."""

import contextlib
import functools
import gc
import inspect
import os
import types
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock as lock
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, Signature, infer_global
from numba.extending import infer_getattr, intrinsic, lower_builtin

from subsetsel._jit.cache import Cache
from subsetsel._jit.clock import notice, waiting
from subsetsel._jit.fingerprint import fingerprint
from subsetsel._jit.pipeline import HelperCompiler, KernelCompiler, as_fields, as_whole

# Without reference counts, which would cost an atomic operation per array per call.
LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_templates: dict[tuple[type, str], type] = {}

# A child would inherit the lock without the thread that holds it, so a fork waits its turn.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lock.acquire,
        after_in_parent=lock.release,
        after_in_child=lock.release,
    )


def add_function(name: Any, func: Any, **options: Any) -> None:
    """Let compiled code run `func` where it calls the object `name`."""
    infer_global(name, numba.types.Function(_template(name, func, **options)))


def add_method(cls: type, name: str, method: Any, **options: Any) -> None:
    """Let compiled code call a method of the named tuple `cls`."""
    _templates[cls, name] = _template((cls, name), method, **options)


def add_move(move: Any) -> None:
    def compiled_move(array: Any, source: int, target: int, count: int) -> None:
        _memmove(array, source, target, count)

    add_function(move, compiled_move, forceinline=True)


def new_dispatcher(func: Any, classes: tuple[type, ...], options: dict[str, Any]) -> Any:
    digest = fingerprint(func, classes)
    twin = types.FunctionType(func.__code__, func.__globals__, func.__name__)
    twin.__qualname__ = f"{twin.__name__}_{digest}"  # The machine code's symbol.
    dispatcher = _Dispatcher(twin, targetoptions=options, pipeline_class=KernelCompiler)
    dispatcher._cache = Cache(func, classes, digest)
    return dispatcher


def is_cached(dispatcher: Any, args: tuple[Any, ...]) -> bool:
    return dispatcher._cache.holds(tuple(map(dispatcher.typeof_pyval, args)))


class _Dispatcher(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        # Waiting for another process while holding numba's lock would stop all that this one
        # compiles. So the file comes first, and a thread that has that lock does not wait at all.
        claim = contextlib.nullcontext() if lock.is_locked() else self._cache.claimed(sig)
        with waiting():
            telling = contextlib.nullcontext() if self._cache.holds(sig) else notice.waiting()
            with telling, claim, lock, _without_collecting():
                return super().compile(sig)


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage among them slows it down."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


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

    @functools.cache
    def compiled_for(*kinds: Any) -> Any:
        # A real call keeps its fields apart: by their number LLVM judges whether to inline it.
        passed = tuple(map(as_whole, kinds)) if options.get("forceinline") else kinds
        return dispatcher()._compiler.compile(passed, None)

    class Template(AbstractTemplate):
        key = name
        this = None

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            if keywords:
                raise numba.TypingError(f"Pass the arguments of {function.__name__} by position.")
            kinds = tuple(map(_widened, args if self.this is None else (self.this, *args)))
            result = as_fields(compiled_for(*map(as_fields, kinds)).signature.return_type)
            signature = Signature(result, kinds, None, inspect.signature(function))
            return signature if self.this is None else signature.as_method()

    @lower_builtin(name, numba.types.VarArg(numba.types.Any))
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = compiled_for(*map(as_fields, signature.args))
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, compiled.signature, args)

    return Template


def _widened(kind: Any) -> Any:
    if isinstance(kind, numba.types.Integer):
        return numba.types.int64
    return numba.types.unliteral(kind)


@infer_getattr
class _TupleMethods(AttributeTemplate):
    key = numba.types.BaseNamedTuple

    def generic_resolve(self, kind: Any, name: str) -> Any:
        template = _templates.get((kind.instance_class, name))
        return template and numba.types.BoundFunction(template, kind)


@intrinsic
def _memmove(typing_context: Any, array: Any, source: Any, target: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        view = context.make_array(signature.args[0])(context, builder, args[0])
        start, goal = (builder.gep(view.data, [offset]) for offset in args[1:3])
        cgutils.raw_memmove(builder, goal, start, args[3], view.itemsize)

    index = numba.types.intp
    return numba.types.void(array, index, index, index), generate
