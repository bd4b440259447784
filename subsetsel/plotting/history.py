"""How the best value rose during several fits."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from subsetsel._utils.checks import check_choice
from subsetsel.plotting.figures import axes_or_new


def plot_history(selectors: Any, *, x: str = "evaluations", ax: Any = None) -> Any:
    """Draw the ``history_`` of fitted selectors: a colour for each, and a line for each run.

    A line goes on level from the run's last improvement to its end.

    Parameters
    ----------
    selectors : selector, list of selectors, or dict of names to selectors
        Without names, the legend shows their classes.
    x : {"evaluations", "seconds"}, default="evaluations"
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib Axes
    """
    check_choice("x", x, ("evaluations", "seconds"))
    named = _named(selectors)
    for name, selector in named:
        _check_fitted(name, selector)
    ax = axes_or_new(ax)
    entries = _legend_entries(ax)
    for name, selector in named:
        style: dict[str, Any] = {"alpha": 1.0 if len(selector.runs_) == 1 else 0.6}
        for run, rows in selector.history_.groupby("run"):
            ends = np.append(rows[x], selector.runs_[x][run])
            values = np.append(rows["value"], rows["value"].iloc[-1])
            (line,) = ax.step(ends, values, where="post", **style)
            if "color" not in style:
                style["color"] = line.get_color()
                line.set_label(name.replace("$", r"\$"))
                entries.append((line, line.get_label()))
    ax.set(xlabel=x, ylabel="best value", title="The best value so far")
    # Texts are set afterwards, since a legend may pass over labels that start with an underscore.
    legend = ax.legend([line for line, _ in entries], ["-"] * len(entries), loc="lower right")
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    return ax


def _named(selectors: Any) -> list[tuple[str, Any]]:
    if isinstance(selectors, Mapping):
        named = [(str(name), selector) for name, selector in selectors.items()]
    else:
        listed = list(selectors) if isinstance(selectors, Iterable) else [selectors]
        names = [type(selector).__name__ for selector in listed]
        named = [
            (name if names.count(name) == 1 else f"{name} {names[: place + 1].count(name)}", each)
            for place, (name, each) in enumerate(zip(names, listed, strict=True))
        ]
    if not named:
        raise ValueError("selectors is empty. Give at least one fitted selector.")
    return named


def _check_fitted(name: str, selector: Any) -> None:
    if not hasattr(type(selector), "history_"):
        raise TypeError(
            f"selectors holds a {type(selector).__name__}, which has no history_. Give a fitted "
            "selector such as HybridSelector, a list of them, or a dict of names to them."
        )
    if not hasattr(selector, "history_"):
        raise ValueError(f"{name} is not fitted. Call its fit first.")
    if selector.history_.empty:
        raise ValueError(f"{name} was stored without a history. Fit it again.")


def _legend_entries(ax: Any) -> list[tuple[Any, str]]:
    """Return what the axes name already, with the underscored names of an earlier call."""
    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    shown = [] if ax.get_legend() is None else ax.get_legend().get_texts()
    hidden = {text.get_text() for text in shown if text.get_text().startswith("_")}
    return [
        *entries,
        *((line, line.get_label()) for line in ax.lines if line.get_label() in hidden),
    ]
