"""The interactive map in headless Chromium, which can reach nothing but a server on loopback.

`tox -e browser` runs this. SUBSETSEL_CHROMIUM names the program, and SUBSETSEL_LEAFLET the folder
with leaflet.js and leaflet.css, where they are not Debian's.
"""

import functools
import html
import http.server
import json
import os
import re
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from subsetsel.cli import main

pytestmark = pytest.mark.browser
NAMES = [
    '<img src=x onerror="console.error(1)"><b id="injected">bold</b>',
    "</script><script>console.error(2)</script><!--",
    "`${console.error(3)}` \\ ' \" &amp;",
    "{{ 6 * 7 }} {% raw %} {# Zürich 東京",
]
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *("--window-size=1300,800", "--virtual-time-budget=5000", "--dump-dom"),
]
# It notes every error, points at every site and client, and leaves its findings in the page.
PROBE = """<script>
const errors = [];
console.error = (...words) => errors.push(words.join(" "));
addEventListener("error", (event) => errors.push(event.message || event.target.outerHTML), true);
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const map = window[document.querySelector(".folium-map").id], tips = [];
  const pointed = [];
  map.eachLayer((layer) => layer.getTooltip() && pointed.push(layer));
  for (const layer of pointed) {
    tips.push([...layer.openTooltip().getTooltip().getElement().firstChild.children]
      .map((line) => line.textContent));
  }
  const inView = pointed.every((layer) => map.getBounds().contains(layer.getLatLng()));
  const found = {
    tips, inView,
    markers: all(".sites-marker").length,
    labels: all(".sites-name").map((label) => label.textContent),
    rows: all(".sites-row").map((row) => [...row.cells].slice(1).map((cell) => cell.textContent)),
    legend: document.querySelector(".sites-legend").textContent,
    injected: all("#injected, img[src=x]").length,
  };
  setTimeout(() => {
    document.body.dataset.found = JSON.stringify({ ...found, errors });
  }, 500);
});
</script>"""
PLAIN_PROBE = """<script>
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const inView = all("circle").every((dot) => {
    const box = dot.getBoundingClientRect();
    return box.width && box.left > 0 && box.top > 0 && box.right < innerWidth &&
      box.bottom < innerHeight;
  });
  document.body.dataset.found = JSON.stringify({
    inView, errors: [], dots: all("circle").map((dot) => dot.textContent),
    rows: all(".sites-row").map((row) => [...row.cells].slice(1).map((cell) => cell.textContent)),
    legend: document.querySelector(".sites-legend").textContent,
    injected: all("#injected, img[src=x]").length,
  });
});
</script>"""
TILE = b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def end_headers(self):
        self.server.referrers[self.path] = self.headers["Referer"]
        self.send_header("Referrer-Policy", "no-referrer")  # As some hosts do.
        super().end_headers()


@pytest.fixture
def visit(tmp_path, monkeypatch):
    """Run `sites`, open its map, and return what the probe finds."""
    monkeypatch.chdir(tmp_path)
    program = os.environ.get("SUBSETSEL_CHROMIUM") or shutil.which("chromium")
    leaflet = Path(os.environ.get("SUBSETSEL_LEAFLET", "/usr/share/javascript/leaflet"))
    assert program, "Install Chromium, or set SUBSETSEL_CHROMIUM."
    assert (leaflet / "leaflet.js").exists(), "Install libjs-leaflet, or set SUBSETSEL_LEAFLET."
    for name in ("leaflet.js", "leaflet.css"):
        shutil.copy(leaflet / name, tmp_path)
    Path("tile.svg").write_bytes(TILE)
    handler = functools.partial(Quiet, directory=tmp_path)
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
    server.referrers = {}
    threading.Thread(target=server.serve_forever, daemon=True).start()

    def visit(path, flags, leaflet=True):
        assert main(["sites", str(path), *flags.split(), "--map", "map.html"]) == 0
        page = Path("map.html").read_text("utf-8")
        page = re.sub(
            r'"https://[^"]*/(leaflet\.(?:js|css))"', r'"\1"' if leaflet else '"gone"', page
        )
        page = re.sub(r'"https://[^"]*/\{z\}/\{x\}/\{y\}\.png"', '"tile.svg"', page)
        assert not re.findall(r'<(?:script|link)[^>]*"https?:', page)
        probe = PROBE if leaflet else PLAIN_PROBE
        Path("map.html").write_text(page.replace("<script", probe + "<script", 1), "utf-8")
        root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        address = f"http://127.0.0.1:{server.server_port}/map.html"
        command = [program, *FLAGS, *root, f"--user-data-dir={tmp_path / 'profile'}", address]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
        match = re.search(r'data-found="([^"]*)"', done.stdout)
        assert match, done.stderr
        found = json.loads(html.unescape(match[1]))
        assert not found["errors"] and not found["injected"] and found["inView"]
        return found | {"referrers": server.referrers}

    yield visit
    server.shutdown()
    server.server_close()


def write_places():
    places = [(name, 9, 10.0 + at) for at, name in enumerate(NAMES)] + [("<i>far</i>", 2, 15.0)]
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "people": people},
            "geometry": {"type": "Point", "coordinates": [east, 50]},
        }
        for name, people, east in places
    ]
    Path("in.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.mark.parametrize("axes", ["lon=x,lat=y", "x=x,y=y"])
def test_the_result_shows_without_leaflet(visit, axes):
    write_places()
    flags = f"--budget 4 --radius 0.5 --capacity 7 --columns {axes}"
    found = visit("in.geojson", flags, leaflet=False)
    assert found["rows"] == [[name, "7 of 7"] for name in NAMES]
    assert found["dots"] == [*NAMES, "<i>far</i>", *NAMES]
    assert "28 people" in found["legend"] and "connect to the internet" in found["legend"]


@pytest.mark.parametrize("axes", ["lon=x,lat=y", "x=x,y=y"])
def test_names_stay_text(visit, axes):
    write_places()
    found = visit("in.geojson", f"--budget 4 --radius 0.5 --capacity 7 --columns {axes}")
    assert found["markers"] == 4 and found["labels"] == NAMES
    assert found["rows"] == [[name, "7 of 7"] for name in NAMES]
    assert ["<i>far</i>", "2 left out"] in found["tips"] and "Left out: 10 at 5" in found["legend"]
    assert "lat" not in axes or found["referrers"]["/tile.svg"]
    away = "0 km" if "lat" in axes else "0"
    for name in NAMES:
        assert [name, "load 7 of 7"] in found["tips"]
        assert [name, f"7 to {name}, {away} away", "2 left out"] in found["tips"]


def test_the_cities_of_the_world(visit, data):
    flags = "--budget 10 --radius 1500km --columns weight=pop_max"
    found = visit(data / "sites" / "world-cities.geojson", flags)
    assert found["markers"] == len(found["rows"]) == 10 and len(found["tips"]) == 253
    assert sum(int(load.replace(",", "")) for _, load in found["rows"]) == 511_967_023
