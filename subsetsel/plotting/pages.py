"""The interactive map: a page through folium, which page.js fills from the scene."""

import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from subsetsel._utils.escapes import printable
from subsetsel._utils.files import replacing
from subsetsel.plotting import globe
from subsetsel.plotting.scene import LEFT_OUT, Scene, amount, colour

SIDE = 200.0  # A plane is scaled to this, which Leaflet shows at about the zoom of the world.
_TEMPLATE = """
{% macro header(this, kwargs) %}
<meta name="referrer" content="strict-origin-when-cross-origin">
<style>{{ this.style }}</style>
{% endmacro %}
{% macro html(this, kwargs) %}
<noscript><p class="sites-notice">This map needs JavaScript. Open it in a browser.</p></noscript>
<script>
{{ this.code }}
var {{ this.get_name() }} = JSON.parse({{ this.scene }});
if (!window.L) drawPlain("{{ this._parent.get_name() }}", {{ this.get_name() }});
</script>
{% endmacro %}
{% macro script(this, kwargs) %}
drawSites({{ this._parent.get_name() }}, {{ this.get_name() }});
{% endmacro %}
"""


def explore_sites(objective: Any, subset: Any, *, whole: bool = False) -> Any:
    """Return an interactive map of the chosen sites, who goes where, and who is left out.

    A notebook shows it, and ``save("map.html")`` writes it. It needs the extra ``geo``.

    Parameters
    ----------
    objective, subset, whole
        As for :func:`plot_sites`.

    Returns
    -------
    folium.Map
    """
    require_folium()
    return page_of(Scene.of(objective, subset, whole), extensible=True)


def require_folium() -> Any:
    try:
        import folium
    except ImportError as error:
        raise ImportError(
            "An interactive map needs folium. Install it, or subsetsel with the extra [geo]."
        ) from error
    return folium


def is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def save_page(page: Any, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(page.get_root().render(), encoding="utf-8")


def page_of(scene: Scene, *, extensible: bool = False) -> Any:
    """An `extensible` page also loads what folium's own popups and icons need."""
    folium = require_folium()
    from jinja2 import Template

    crs = "EPSG3857" if scene.on_earth else "Simple"
    page = folium.Map(tiles=None, crs=crs, control_scale=scene.on_earth, zoom_snap=0.25)
    if not extensible:
        page.default_js = [link for link in page.default_js if link[0] == "leaflet"]
        page.default_css = [link for link in page.default_css if link[0] == "leaflet_css"]
    element, files = folium.MacroElement(), resources.files(__package__)
    element._template = Template(_TEMPLATE)
    element.code = files.joinpath("page.js").read_text("utf-8")
    element.style = files.joinpath("page.css").read_text("utf-8")
    element.scene = _inert(_content(scene))
    return page.add_child(element)


def _inert(content: dict[str, Any]) -> str:
    """Return JSON as a string of JavaScript that means nothing to HTML or to a template.

    folium runs what an element has rendered through Jinja once more, so braces are escaped too.
    """
    literal = json.dumps(json.dumps(content, separators=(",", ":"), allow_nan=False))
    return re.sub(r"[<>&{}`$]", lambda match: f"\\u{ord(match[0]):04x}", literal)


def _content(scene: Scene) -> dict[str, Any]:
    everything = np.vstack([scene.clients, scene.sites])
    origin, factor = np.zeros(2), 1.0
    if not scene.on_earth:
        origin, factor = everything.min(axis=0), SIDE / (np.ptp(everything, axis=0).max() or 1)

    def spots(points: np.ndarray) -> list[Any]:  # North first, as Leaflet has it.
        return ((points - origin) * factor)[:, ::-1].round(6).tolist()

    def length(distance: float) -> str:
        return f"{amount(distance)} {scene.unit}".rstrip()

    sites = [
        [printable(str(name)), spot, colour(site), scene.load_in_words(site)]
        for site, (name, spot) in enumerate(zip(scene.site_names, spots(scene.sites), strict=True))
    ]
    clients = zip(
        (printable(str(name)) for name in scene.client_names),
        spots(scene.clients),
        scene.weights.tolist(),
        scene.main_sites.tolist(),
        np.where(scene.left_out, scene.unserved, None).tolist(),  # type: ignore[call-overload]
        strict=True,
    )
    parts = zip(
        scene.part_clients.tolist(),
        scene.part_sites.tolist(),
        scene.amounts.tolist(),
        map(length, scene.distances),
        (list(map(spots, way)) for way in scene.ways()),
        strict=True,
    )
    lost = f"{amount(scene.unserved.sum())} at {scene.left_out.sum():,} of the places"
    return {
        "title": printable(scene.title),
        "sites": sites,
        "clients": list(clients),
        "parts": list(parts),
        "circles": [list(map(spots, circle)) for circle in scene.circles()],
        "radius": None if scene.radius is None else length(scene.radius),
        "leftOut": lost if scene.left_out.any() else "nobody",
        "red": LEFT_OUT,
        "land": globe.land() if scene.on_earth else None,
    }
