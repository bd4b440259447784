"""Making and saving figures."""

import io
from pathlib import Path
from typing import Any

from subsetsel._utils.files import replacing


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Run `pip install matplotlib`, "
            "or install subsetsel with its `plot` extra."
        ) from error


def offscreen_axes(size: tuple[float, float] = (7, 4.5)) -> Any:
    """Return the axes of a figure that is only saved, and needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=size, dpi=120, layout="constrained").subplots()


def check_picture(path: Path) -> None:
    """Refuse a picture's format before the work that it is to show, by saving a blank one."""
    axes = offscreen_axes((1, 1))
    try:
        axes.figure.savefig(io.BytesIO(), format=_format(path))
    except (ValueError, RuntimeError, OSError, KeyError) as error:
        raise ValueError(
            f"Cannot draw {path}: {str(error).rstrip('.')}. End its name in .png, .svg or .pdf."
        ) from None


def save(axes: Any, path: Path) -> None:
    with replacing(path) as draft:
        axes.figure.savefig(draft, format=_format(path))


def _format(path: Path) -> str:
    return path.suffix[1:] or "png"


def axes_or_new(ax: Any) -> Any:
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots()[1]
