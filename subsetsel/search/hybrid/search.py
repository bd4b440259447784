"""The hybrid search: greedy, then annealing on a ladder of budgets, guided by relaxations."""

from collections.abc import Iterator

import numpy as np

from subsetsel.search.hybrid.run import HybridRun, Stage
from subsetsel.search.hybrid.stages.branch import branch_at_the_top
from subsetsel.search.hybrid.stages.descent import descend_first
from subsetsel.search.hybrid.stages.exhaust import enumerate_if_small
from subsetsel.search.hybrid.stages.few_items import swap_with_tabu
from subsetsel.search.hybrid.stages.finish import finish_exactly
from subsetsel.search.hybrid.stages.full_cover import cover_it_all
from subsetsel.search.hybrid.stages.near_cover import cover_nearly_all
from subsetsel.search.hybrid.stages.passes import first_passes, longer_passes
from subsetsel.search.hybrid.stages.recombine import recombine_walks
from subsetsel.search.hybrid.stages.shortlist import follow_the_guide
from subsetsel.search.hybrid.stages.start import greedy_start
from subsetsel.search.hybrid.stages.target import narrow_to_the_target
from subsetsel.search.state.population import drop_beyond

STAGES: tuple[Stage, ...] = (
    follow_the_guide,
    greedy_start,
    narrow_to_the_target,
    enumerate_if_small,
    cover_it_all,
    descend_first,
    first_passes,
    branch_at_the_top,
    swap_with_tabu,
    cover_nearly_all,
    finish_exactly,
    recombine_walks,
    longer_passes,
)


class Hybrid(HybridRun):
    def run(self) -> Iterator[float]:
        for stage in STAGES:
            for _ in stage(self):
                if self.ladder and self.share >= 1:  # Until there is one, greedy minds its effort.
                    return
                yield self.progress
            if self.done:
                return

    def finish(self) -> None:
        if self.problem.compiled and self.greedy.waiting and self.clock.used >= 1:
            rng = np.random.default_rng(int(self.rng[0]))
            self.move_to(self.problem.filled(self.favourite(), rng))
        drop_beyond(self.population, self.problem.enough)
        if self.problem.objective.monotone and (self.problem.compiled or self.is_saturated()):
            self.drop_idle()

    def notes(self) -> dict[str, int]:
        return {"waiting": 0 if self.guided else self.greedy.waiting or self.greedy.is_poor}
