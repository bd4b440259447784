"""Calls through joblib that share large inputs, which go to each dask worker only once."""

import contextlib
import uuid
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import Any

import joblib
from joblib.parallel import get_active_backend

from subsetsel._utils.calls import Failure, attempt

_delivered: dict[str, Any] = {}


class Workers:
    """The workers that joblib's configuration and `n_jobs` give to `n_calls` calls."""

    def __init__(self, n_jobs: int | None, n_calls: int, *, compiled: bool) -> None:
        if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
            raise ValueError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all.")
        self.count, self.share_memory = 1, True
        if n_calls <= 1:
            return
        # Compiled runs release the GIL, so threads can share the objective. Python ones cannot.
        self._prefer = "threads" if compiled else "processes"
        try:
            self._backend, configured = get_active_backend(prefer=self._prefer)
        except ValueError:  # The configuration requires shared memory.
            self._prefer = "threads"
            self._backend, configured = get_active_backend(prefer=self._prefer)
        wanted = n_jobs or configured or self._backend.default_n_jobs
        self.count = self._backend.effective_n_jobs(wanted)
        self.share_memory = self.count == 1 or getattr(self._backend, "supports_sharedmem", False)

    def map(
        self, func: Callable[..., Any], inputs: dict[Any, Any], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Any]:
        """Yield ``func(inputs[key], *args)`` for each ``(key, *args)``, as they finish."""
        with self.holding(inputs) as run:
            for result in run(func, calls):
                if isinstance(result, Failure):
                    result.raise_again()
                yield result

    @property
    def is_cluster(self) -> bool:
        return self.count > 1 and hasattr(self._backend, "client")

    @contextlib.contextmanager
    def holding(self, inputs: dict[Any, Any]) -> Iterator[Callable[..., Iterable[Any]]]:
        """Give a `map` without `inputs`, for many rounds. A worker's error comes as a `Failure`."""
        if self.count == 1:
            yield lambda func, calls: (func(inputs[key], *args) for key, *args in calls)
            return
        return_as = "generator_unordered" if self._backend.supports_return_generator else "list"
        parallel = joblib.Parallel(
            self.count, prefer=self._prefer, return_as=return_as, batch_size=1, max_nbytes=None
        )
        if not self.is_cluster:
            with parallel:
                yield lambda func, calls: parallel(
                    joblib.delayed(attempt)(func, inputs[key], *args) for key, *args in calls
                )
            return
        with _on_every_worker(self._backend.client, inputs) as name, parallel:
            yield lambda func, calls: parallel(
                joblib.delayed(attempt)(_with_delivered, func, name, *each) for each in calls
            )


def _with_delivered(func: Callable[..., Any], name: str, key: Any, *args: Any) -> Any:
    return func(_delivered[name][key], *args)


def _deliver(name: str, inputs: Any) -> None:
    if inputs is None:
        _delivered.pop(name, None)
    else:
        _delivered[name] = inputs


@contextlib.contextmanager
def _on_every_worker(client: Any, inputs: dict[Any, Any]) -> Iterator[str]:
    """Unlike scattered data, a plugin survives the death of a worker and reaches its successor."""
    from distributed import WorkerPlugin

    name = f"subsetsel-{uuid.uuid4().hex}"

    class Delivery(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            _deliver(name, inputs)

        def teardown(self, worker: Any) -> None:
            _deliver(name, None)

    client.register_plugin(Delivery(), name=name)
    try:
        yield name
    finally:
        # A worker that has just died cannot answer, and has nothing left to free.
        with contextlib.suppress(Exception):
            client.unregister_worker_plugin(name)


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Send joblib's work to the dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "A scheduler needs dask. Run `pip install distributed`, "
            "or install subsetsel with its `dask` extra."
        ) from error
    with Client(address, timeout=10), joblib.parallel_config(backend="dask"):
        yield
