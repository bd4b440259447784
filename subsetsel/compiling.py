"""How this package uses numba: one source for compiled and interpreted runs, and a safe cache.

Search code is compiled without numba's reference counting, which would otherwise cost an atomic
operation per array per call. The price is that such code can neither allocate nor return a
slice, so helpers fill scratch arrays and return a count.
"""

import functools
import hashlib
import inspect
import sys
import threading
import time
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, intrinsic, lower_builtin, overload

Class = TypeVar("Class", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for compiled code. An index that is known not to be negative needs no wrap-around check.
widen: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]

_LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_lock = threading.Lock()
_waiting = threading.local()
_templates: dict[tuple[type, str], type] = {}


class Interpreted:
    """Base of the Python objects that make a kernel run uncompiled when it is given one."""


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
    for name, method in _methods(cls).items():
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
    options = {**_LEAN, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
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


def _methods(cls: type) -> dict[str, types.FunctionType]:
    return {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, types.FunctionType)
        and not name.startswith("__")
        and name not in ("_replace", "_asdict")
    }


class Kernel:
    """An entry point into compiled code, cached on disk under a hash of all that it runs.

    numba's own cache watches only the file of the cached function. Here each combination of
    package source and oracle classes gets its own cache file, so edited code is never stale,
    and one user's oracle never has to be importable in another user's process.
    """

    def __init__(self, func: Any, *, allocates: bool = False) -> None:
        functools.update_wrapper(self, func)
        self.py_func = func
        self._options = {**_LEAN, "_nrt": allocates, "nogil": True}
        self._dispatchers: dict[tuple[type, ...], Any] = {}

    def __call__(self, *args: Any) -> Any:
        classes = tuple(_oracle_classes(args))
        if any(issubclass(cls, Interpreted) for cls in classes):
            return self.py_func(*args)
        with _lock:
            if classes not in self._dispatchers:
                self._dispatchers[classes] = self._dispatcher(classes)
        dispatcher = self._dispatchers[classes]
        if getattr(dispatcher, "overloads", True):
            return dispatcher(*args)
        began = time.perf_counter()
        dispatcher.compile(tuple(map(numba.typeof, args)))
        _waiting.seconds = compile_seconds() + time.perf_counter() - began
        return dispatcher(*args)

    def _dispatcher(self, classes: tuple[type, ...]) -> Any:
        source = self.py_func
        twin = types.FunctionType(source.__code__, source.__globals__, source.__name__)
        # numba names the cache file after this.
        twin.__qualname__ = f"{twin.__name__}_{_fingerprint(classes)}"
        try:
            return numba.njit(cache=all(map(_importable, classes)), **self._options)(twin)
        except RuntimeError:  # No folder that numba may write to.
            return numba.njit(**self._options)(twin)


def kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that allocates nothing."""
    return Kernel(func)


def allocating_kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that creates arrays."""
    return Kernel(func, allocates=True)


def compile_seconds() -> float:
    """Return how long this thread has waited for kernels to compile or load."""
    return getattr(_waiting, "seconds", 0.0)


def is_compiled(*objects: Any) -> bool:
    """Whether a kernel that is given these objects runs as machine code."""
    return not any(issubclass(cls, Interpreted) for cls in _oracle_classes(objects))


def _oracle_classes(values: tuple[Any, ...]) -> Iterator[type]:
    for value in values:
        if isinstance(value, Interpreted) or hasattr(value, "_allocates"):
            yield type(value)
        if isinstance(value, tuple):
            yield from _oracle_classes(value)


def _importable(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    return cls.__module__ != "__main__" and getattr(module, cls.__qualname__, None) is cls


@functools.cache
def _package_digest() -> bytes:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _fingerprint(classes: tuple[type, ...]) -> str:
    digest = hashlib.sha256(_package_digest())
    seen: set[int] = set()
    for cls in classes:
        digest.update(f"{cls.__module__}.{cls.__qualname__}".encode())
        for part in _ingredients(cls, (), seen):
            digest.update(part)
    return digest.hexdigest()[:16]


def _ingredients(thing: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[bytes]:
    """Yield the code and constants outside this package that numba freezes into `thing`.

    `names` are the attributes that the code which mentions `thing` may look up on it.
    """
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, types.ModuleType):
        if thing.__name__.partition(".")[0] not in ("numpy", "numba", "math", __package__):
            for name in names:
                if name in vars(thing):
                    rest = tuple(other for other in names if other != name)
                    yield from _ingredients(vars(thing)[name], rest, seen)
    elif isinstance(thing, type | types.FunctionType):
        if id(thing) in seen or thing.__module__.partition(".")[0] == __package__:
            return
        seen.add(id(thing))
        if isinstance(thing, type):
            yield repr((getattr(thing, "_fields", ()), getattr(thing, "_allocates", 0))).encode()
            parts: list[Any] = list(_methods(thing).items())
        else:
            names = tuple(_names(thing.__code__))
            parts = [thing.__code__, thing.__defaults__]
            parts += [cell.cell_contents for cell in thing.__closure__ or ()]
            parts += [thing.__globals__[name] for name in names if name in thing.__globals__]
        yield from _ingredients(tuple(parts), names, seen)
    elif isinstance(thing, types.CodeType):
        yield thing.co_code + repr(thing.co_names).encode()
        yield from _ingredients(thing.co_consts, names, seen)
    elif isinstance(thing, tuple):
        for part in thing:
            yield from _ingredients(part, names, seen)
    elif isinstance(thing, np.ndarray):
        yield thing.tobytes()
    elif isinstance(thing, int | float | complex | str | bytes | np.generic):
        yield repr(thing).encode()


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def move(array: np.ndarray, source: int, target: int, count: int) -> None:
    """Copy `count` entries within a contiguous array. The two ranges may overlap."""
    flat = array.reshape(-1)
    flat[target : target + count] = flat[source : source + count]


@intrinsic
def _memmove(typing_context: Any, array: Any, source: Any, target: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        view = context.make_array(signature.args[0])(context, builder, args[0])
        start, goal = (builder.gep(view.data, [offset]) for offset in args[1:3])
        cgutils.raw_memmove(builder, goal, start, args[3], view.itemsize)

    index = numba.types.intp
    return numba.types.void(array, index, index, index), generate


@overload(move, strict=False, jit_options={**_LEAN, "forceinline": True})
def _compiled_move(array: Any, source: Any, target: Any, count: Any) -> Any:
    return lambda array, source, target, count: _memmove(array, source, target, count)


@inline
def copy_row(matrix: np.ndarray, source: int, target: int) -> None:
    """Copy one row of a C-contiguous matrix over another."""
    width = matrix.shape[1]
    move(matrix, source * width, target * width, width)
