"""A stage for answers that cover nearly everything, where annealing stalls: weigh the elements."""

from collections.abc import Iterator

from subsetsel.search.hybrid.run import HybridRun


def cover_nearly_all(run: HybridRun) -> Iterator[None]:
    yield from ()
