"""Repeated runs as tidy tables, and statistics on them."""

from subsetsel.experiments.runner import Instance, run_experiment
from subsetsel.experiments.statistics import compare, summarize

__all__ = ["Instance", "compare", "run_experiment", "summarize"]
