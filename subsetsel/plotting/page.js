// Draws what pages.py sends. Names reach the page only through textContent, so they stay text.
// This file passes through Jinja: no opening brace may be followed by another, a hash or a percent.
function drawSites(map, scene) {
  const MAX_NAMED = 20, MAX_LAND_ZOOM = 7, MAX_LINES = 20000;
  const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });
  const make = (tag, className, text, parent) => {
    const element = L.DomUtil.create(tag, className, parent);
    element.textContent = text;
    return element;
  };
  const card = (heading, lines) => {
    const box = make("div", "", "");
    make("b", "", heading, box);
    lines.forEach((line) => make("div", "", line, box));
    return box;
  };
  const sites = scene.sites.map(([name, spot, colour, load]) => ({ name, spot, colour, load }));
  const renderer = L.canvas({ padding: 0.3, tolerance: 3 });
  const [lines, circles, served, leftOut, names] = [0, 1, 2, 3, 4].map(() => L.layerGroup());
  const faint = { renderer, interactive: false, weight: 1 };

  const trips = scene.clients.map(() => []);
  for (const [client, site, amount, distance, way] of scene.parts) {
    trips[client].push(`${number(amount)} to ${sites[site].name}, ${distance} away`);
    L.polyline(way, { ...faint, color: sites[site].colour, opacity: 0.6 }).addTo(lines);
  }
  scene.circles.forEach((ring, site) =>
    L.polyline(ring, { ...faint, color: sites[site].colour, dashArray: "4 4" }).addTo(circles));

  const heaviest = scene.clients.reduce((most, client) => Math.max(most, client[2]), 0) || 1;
  const alike = scene.clients.every((client) => client[2] === heaviest);
  const crowded = scene.clients.length > 1000;
  const growth = alike ? 1.5 : crowded ? 4 : 8;
  const byWeight = [...scene.clients.keys()].sort((a, b) => scene.clients[b][2] - scene.clients[a][2]);
  for (const client of byWeight) {
    const [name, spot, weight, site, unserved] = scene.clients[client];
    const lost = unserved !== null;
    const told = lost ? [...trips[client], `${number(unserved)} left out`] : trips[client];
    L.circleMarker(spot, {
      renderer,
      radius: (crowded ? 1 : 2.5) + growth * Math.sqrt(weight / heaviest),
      color: lost ? scene.red : "white",
      weight: (lost ? 1.5 : 0.5) * (crowded ? 0.5 : 1),
      fillColor: site < 0 ? "white" : sites[site].colour,
      fillOpacity: site < 0 ? 0.5 : 0.85,
    }).bindTooltip(() => card(name, told)).addTo(lost ? leftOut : served);
  }

  const badge = (index, parent) => {
    const element = make("span", "sites-badge", index + 1, parent);
    element.style.background = sites[index].colour;
    return element;
  };
  sites.forEach((site, index) => {
    const className = sites.length > MAX_NAMED ? "sites-marker sites-many" : "sites-marker";
    const icon = L.divIcon({ html: badge(index), className, iconSize: [22, 22] });
    const about = () => card(site.name, [`load ${site.load}`]);
    L.marker(site.spot, { icon }).bindTooltip(about).addTo(map);
    const label = L.divIcon({
      html: make("span", "", site.name), className: "sites-name", iconSize: [0, 0],
    });
    L.marker(site.spot, { icon: label, interactive: false, keyboard: false }).addTo(names);
  });

  const legend = make("div", "sites-legend", "");
  make("b", "", scene.title, legend);
  const table = make("table", "", "", make("div", "sites-list", "", legend));
  const header = make("tr", "", "", table);
  ["", "Site", "Load"].forEach((text) => make("th", "", text, header));
  sites.forEach((site, index) => {
    const row = make("tr", "sites-row", "", table);
    badge(index, make("td", "", "", row));
    make("td", "", site.name, row);
    make("td", "", site.load, row);
    row.onclick = () => map.panTo(site.spot);
  });
  const key = (layer, symbol, text, shown) => {
    const label = make("label", "", "", legend);
    const box = Object.assign(make("input", "", "", label), { type: "checkbox", checked: shown });
    make("span", `sites-key ${symbol}`, "", label);
    make("span", "", text, label);
    box.onchange = () => (box.checked ? layer.addTo(map) : layer.remove());
    return box;
  };
  const boxes = [
    key(lines, "sites-line", "Who goes where", scene.parts.length <= MAX_LINES),
    scene.circles.length && key(circles, "sites-circle", `Within ${scene.radius}`, true),
    key(served, "sites-dot", "Served, in the site's colour", true),
    key(leftOut, "sites-ring", `Left out: ${scene.leftOut}`, true),
    key(names, "", "Names of the sites", sites.length <= MAX_NAMED),
  ];
  const hint = `${alike ? "" : "Larger dots stand for more people. "}Point at a dot for details.`;
  make("div", "sites-hint", hint, legend);
  L.DomEvent.disableClickPropagation(legend);
  L.DomEvent.disableScrollPropagation(legend);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => legend }).addTo(map);

  map.setMinZoom(0).setMaxZoom(scene.land ? 19 : 16);
  const fit = () => {
    const wide = map.getSize().x > 700;
    map.fitBounds([...scene.clients, ...scene.sites].map((place) => place[1]), {
      paddingTopLeft: [25, wide ? 25 : legend.offsetHeight + 25],
      paddingBottomRight: [wide ? legend.offsetWidth + 35 : 25, 25],
      maxZoom: 16,
      animate: false,
    });
  };
  fit();
  if (!map.getSize().x) map.once("resize", fit); // A hidden frame has no size yet.
  boxes.forEach((box) => box && box.onchange());
  if (window === window.top && !document.title) document.title = scene.title;
  if (!scene.land) return;

  // The continents lie under the tiles, and show wherever those do not arrive.
  map.createPane("land").style.zIndex = 150;
  const ground = { renderer: L.canvas({ pane: "land" }), interactive: false, weight: 0.6 };
  const corners = (ring, shift) =>
    Array.from({ length: ring.length / 2 }, (_, at) => [ring[2 * at + 1], ring[2 * at] + shift]);
  const land = L.polygon(
    [-360, 0, 360].flatMap((shift) =>
      scene.land.map((polygon) => polygon.map((ring) => corners(ring, shift)))),
    { ...ground, color: "#b9c2c9", fillColor: "#fbfaf7", fillOpacity: 1 });
  const showLand = () => (map.getZoom() <= MAX_LAND_ZOOM ? land.addTo(map) : land.remove());
  map.on("zoomend", showLand);
  showLand();

  const credit = '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
  const backgrounds = {
    OpenStreetMap: L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
      attribution: credit, maxZoom: 19, opacity: 0.6,
      referrerPolicy: "strict-origin-when-cross-origin",
    }),
    OpenTopoMap: L.tileLayer("https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png", {
      attribution: `${credit}, SRTM, <a href="https://opentopomap.org">OpenTopoMap</a> (CC-BY-SA)`,
      maxZoom: 19, maxNativeZoom: 17, opacity: 0.45,
    }),
    "Continents only": L.layerGroup(),
  };
  const choice = make("select", "", "", make("label", "", "Background ", legend));
  Object.keys(backgrounds).forEach((name) => make("option", "", name, choice));
  // OpenStreetMap refuses a page that sends no referrer, as one opened from a file does.
  const hosted = location.protocol.startsWith("http");
  const near = map.getZoom() > MAX_LAND_ZOOM - 3;
  choice.value = !near ? "Continents only" : hosted ? "OpenStreetMap" : "OpenTopoMap";
  choice.onchange = () => Object.entries(backgrounds).forEach(([name, layer]) =>
    name === choice.value ? layer.addTo(map) : layer.remove());
  choice.onchange();
}

// Without Leaflet, as without a network: the same result as a fixed drawing and a table.
function drawPlain(id, scene) {
  const SIDE = 1000, MAX_NAMED = 20, MAX_LINES = 20000;
  const add = (parent, tag, text = "", className = "") =>
    parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
  const shape = (parent, tag, attributes, text = "") => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    element.textContent = text;
    return parent.appendChild(element);
  };
  const page = add(document.getElementById(id), "div", "", "sites-plain");
  const svg = shape(page, "svg", {});
  const legend = add(page, "div", "", "sites-legend");

  const places = [...scene.clients, ...scene.sites].map((place) => place[1]);
  const [[south, north], [west, east]] = [0, 1].map((axis) => [Math.min, Math.max].map((pick) =>
    places.reduce((found, spot) => pick(found, spot[axis]), places[0][axis])));
  const squeeze = scene.land ? Math.max(Math.cos((south + north) * Math.PI / 360), 0.1) : 1;
  const scale = SIDE / (Math.max((east - west) * squeeze, north - south) || 1);
  const at = (spot) => [(spot[1] - west) * squeeze * scale, (north - spot[0]) * scale];
  const [width, height] = at([south, east]);
  svg.setAttribute("viewBox", `-80 -80 ${width + 160} ${height + 160}`);
  const path = (pieces, style) => shape(svg, "path", {
    d: pieces.map((piece) => "M" + piece.map(at).join("L")).join(""), fill: "none", ...style,
  });
  const dot = (spot, style, tip) => {
    const [cx, cy] = at(spot);
    shape(shape(svg, "circle", { cx, cy, ...style }), "title", {}, tip);
  };
  const colour = (site) => (site < 0 ? "white" : scene.sites[site][2]);

  for (const rings of scene.land && scale < 100 ? scene.land : []) {
    for (const shift of [-360, 0, 360]) {
      path(rings.map((ring) => Array.from({ length: ring.length / 2 }, (_, corner) =>
        [ring[2 * corner + 1], ring[2 * corner] + shift])), { fill: "#fbfaf7", stroke: "#b9c2c9" });
    }
  }
  for (const [, site, , , way] of scene.parts.length <= MAX_LINES ? scene.parts : []) {
    path(way, { stroke: colour(site), opacity: 0.6 });
  }
  scene.circles.forEach((ring, site) => path(ring, { stroke: colour(site), "stroke-dasharray": 4 }));
  const r = scene.clients.length > 1000 ? 2 : 5;
  for (const [name, spot, , site, unserved] of scene.clients) {
    dot(spot, { r, fill: colour(site), stroke: unserved === null ? "none" : scene.red }, name);
  }

  add(legend, "b", scene.title);
  const table = add(add(legend, "div", "", "sites-list"), "table");
  const header = add(table, "tr");
  ["", "Site", "Load"].forEach((text) => add(header, "th", text));
  scene.sites.forEach(([name, spot, fill, load], index) => {
    dot(spot, { r: 14, fill, stroke: "white" }, name);
    const [x, y] = at(spot);
    shape(svg, "text", { x, y: y + 5, fill: "white" }, index + 1);
    if (scene.sites.length <= MAX_NAMED) shape(svg, "text", { x, y: y - 20 }, name);
    const row = add(table, "tr", "", "sites-row");
    add(add(row, "td"), "span", index + 1, "sites-badge").style.background = fill;
    [name, load].forEach((text) => add(row, "td", text));
  });
  add(legend, "div", `Left out, in red rings: ${scene.leftOut}`);
  add(legend, "div", "This is a fixed drawing, because the library Leaflet could not be loaded. " +
    "To zoom and see a background, connect to the internet and reload the page.", "sites-hint");
  if (window === window.top && !document.title) document.title = scene.title;
}
