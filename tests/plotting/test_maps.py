"""Both maps from Python. test_browser.py opens the page."""

import numpy as np
import pandas as pd
import pytest

from subsetsel import Coverage, GreedySelector, PMedian, explore_sites, plot_sites
from subsetsel.plotting import globe, offscreen_axes
from subsetsel.plotting.scene import Scene

NAMES = ["$a^$ </script>{{ 6 * 7 }}", "b", "c"]
ISLES = pd.DataFrame({"lat": [-17, -18, -14], "lon": [179, -179, -172]}, NAMES)


def isles(**options):
    return Coverage.from_points(ISLES, ISLES, 400, metric="earth_km", weights=[5, 4, 1], **options)


def test_a_scene_has_loads_and_who_is_left_out(as_python):
    scene = Scene.of(isles(capacity=7), [0], False)
    assert (scene.load_in_words(0), scene.unserved.sum()) == ("7 of 7", 3)
    assert Scene.of(isles(capacity=7), [0], True).loads.tolist() == [5]
    assert np.ptp(scene.clients[:, 0]) == pytest.approx(9)  # A region is not cut at the date line.


def test_the_world_is_cut_where_no_line_crosses():
    east = np.array([-175.0, -125, -100, -60, -20, 20, 60, 100, 140, 175])
    assert globe.western_edge(east, east[1:3], east[2:4]) == -180
    assert globe.western_edge(east, east[:1], east[-1:]) == -150
    assert globe.western_edge(east, east, np.roll(east, 1)) == -180


def test_lines_and_circles_break_at_the_edge_of_the_map():
    ((east, west),) = globe.arcs(np.array([[170.0, 0]]), np.array([[-170.0, 0]]), -180)
    assert east[-1, 0] == 180 == -west[0, 0] and max(np.ptp(east[:, 0]), np.ptp(west[:, 0])) == 10
    ring = np.vstack(globe.circle(np.array([179.0, 60]), 1500, -180))
    centre = pd.DataFrame({"lon": [179], "lat": [60]})
    ways = PMedian.from_points(
        centre, pd.DataFrame(ring, columns=centre.columns), metric="earth_km"
    )
    assert np.allclose(ways.assign([0]).distance, 1500, rtol=1e-3)


@pytest.mark.parametrize("subset", [[0], []])
def test_the_picture_shows_names_as_text(subset):
    pytest.importorskip("matplotlib")
    ax = plot_sites(isles(), subset, ax=offscreen_axes())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == [f"{NAMES[0]}\n9"] * len(subset)
    assert "left out" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_page_takes_a_selector_and_holds_no_name_as_markup(as_python):
    folium = pytest.importorskip("folium")
    objective = PMedian.from_points(ISLES, ISLES)
    page = explore_sites(objective, GreedySelector(2).fit(objective))
    html = page.get_root().render()
    assert isinstance(page, folium.Map) and "6 * 7" in html and "^$ </script>" not in html


def test_the_page_loads_what_folium_needs_for_its_icons():
    folium = pytest.importorskip("folium")
    html = explore_sites(isles(), [0]).get_root().render()
    assert all(url in html for _, url in folium.Map.default_js + folium.Map.default_css)


def test_what_cannot_be_drawn():
    with pytest.raises(ValueError, match="from_points"):
        plot_sites(PMedian([[0, 1]]), [0])
    with pytest.raises(ValueError, match="not fitted"):
        plot_sites(isles(), GreedySelector(1))
