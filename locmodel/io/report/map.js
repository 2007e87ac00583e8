// The report's map, drawn with BokehJS from what map_data.py wrote. Users' text enters the page only as text nodes.
(async () => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const { demand, sites, allocation, colours } = data;
  const frame = byId("frame");
  document.body.classList.add("live");

  // Small helpers

  const upTo = (count) => Array.from({ length: count }, (_, i) => i);
  const field = (name) => ({ field: name });
  const number = (x) => x.toLocaleString("en", { maximumFractionDigits: x >= 100 ? 0 : 2 });
  const trip = (x) => (x === null ? "none" : `${number(x)} ${data.unit ?? ""}`.trim());
  const place = (xy, i, axis) => data.origin[axis] + (xy[2 * i + axis] ?? NaN) * data.step;
  const places = (xy, which) => ({ x: which.map((i) => place(xy, i, 0)), y: which.map((i) => place(xy, i, 1)) });
  const source = (columns) => new Bokeh.ColumnDataSource({ data: columns });
  const isOpen = (site) => ["new", "existing"].includes(sites.kind[site]);

  function element(tag, children = [], style = {}) {
    const made = document.createElement(tag);
    Object.assign(made.style, style);
    made.append(...children);
    return made;
  }

  function unpack(moves, axis) {
    let at = 0;
    return upTo(moves.length / 2).map((i) => data.origin[axis] + (at += moves[2 * i + axis]) * data.step);
  }

  function outlines(shapes) {
    const along = (axis) => shapes.map((parts) => parts.map((rings) => rings.map((ring) => unpack(ring, axis))));
    return { xs: along(0), ys: along(1) };
  }

  const rowsOfSite = sites.id.map(() => []);
  const rowsOfPoint = demand.id.map(() => []);
  allocation.site.forEach((site, row) => {
    rowsOfSite[site].push(row);
    rowsOfPoint[allocation.demand[row]].push(row);
  });

  // Layers, from the bottom up

  const [x, y] = [new Bokeh.Range1d(), new Bokeh.Range1d()];
  const wheel = new Bokeh.WheelZoomTool({ zoom_on_axis: false });
  const plot = Bokeh.Plotting.figure({
    x_range: x, y_range: y, x_axis_type: null, y_axis_type: null, tools: [new Bokeh.PanTool(), wheel],
    toolbar_location: null, sizing_mode: "stretch_both", min_border: 0, outline_line_color: null, lod_threshold: 5000,
  });
  plot.toolbar.active_scroll = wheel;
  const layers = {};

  if (data.basemap) {
    const tiles = new Bokeh.TileRenderer({ tile_source: new Bokeh.WMTSTileSource({ url: data.basemap.url }) });
    plot.renderers = [tiles];
    layers.Basemap = [tiles];
  }

  const areaPoints = Object.keys(demand.areas).map(Number);
  const dotPoints = upTo(demand.id.length).filter((i) => !(i in demand.areas) && demand.xy[2 * i] !== null);
  const meanWeight = demand.weight.reduce((a, b) => a + b, 0) / demand.weight.length || 1;
  const dotSize = Math.min(9, Math.max(2, 260 / Math.sqrt(dotPoints.length)));
  const shading = { fill_color: field("fill"), fill_alpha: data.opacity, nonselection_fill_alpha: 0.18 };
  const areas = plot.multi_polygons({
    source: source({ ...outlines(Object.values(demand.areas)), fill: areaPoints.map(() => "white") }),
    xs: field("xs"), ys: field("ys"), line_color: "white", line_width: 0.5, ...shading,
  });

  // Streets go in a thousand bundles, which draw far faster than a line each.
  const bundles = upTo(Math.min(1000, data.streets.length)).map(() => [[], []]);
  data.streets.forEach((moves, k) => {
    for (const axis of [0, 1]) for (const at of [...unpack(moves, axis), NaN]) bundles[k % 1000][axis].push(at);
  });
  const streets = plot.multi_line({
    source: source({ xs: bundles.map((b) => b[0]), ys: bundles.map((b) => b[1]) }), xs: field("xs"), ys: field("ys"),
    line_color: colours.street, line_alpha: 0.7, line_width: Math.min(0.9, Math.max(0.25, 32 / Math.sqrt(data.streets.length))),
  });
  const dots = plot.scatter({
    source: source({
      ...places(demand.xy, dotPoints),
      size: dotPoints.map((i) => dotSize * Math.sqrt(Math.min(5, Math.max(0.3, demand.weight[i] / meanWeight)))),
      fill: dotPoints.map(() => "white"),
    }),
    x: field("x"), y: field("y"), size: field("size"), line_color: null, ...shading,
  });
  const closed = plot.multi_polygons({
    source: source(outlines(data.closed)), xs: field("xs"), ys: field("ys"), fill_color: null, line_color: colours.closed,
    line_alpha: 0.6, hatch_pattern: "/", hatch_color: colours.closed, hatch_alpha: 0.5, hatch_scale: 12, hatch_weight: 0.7,
  });
  const drawnDemand = new Map([[areas, areaPoints], [dots, dotPoints]]);

  function spokes(rows) {
    const from = places(demand.xy, rows.map((row) => allocation.demand[row]));
    const to = places(sites.xy, rows.map((row) => allocation.site[row]));
    return { x0: from.x, y0: from.y, x1: to.x, y1: to.y };
  }
  const [allSpokes, chosenSpokes] = [0.25, 0.45].map((line_alpha) => plot.segment({
    source: source(spokes([])), x0: field("x0"), y0: field("y0"), x1: field("x1"), y1: field("y1"),
    line_color: colours.ink, line_width: 0.6, line_alpha,
  }));

  const MARKS = {
    excluded: { sign: "×", marker: "x", size: 7, line_color: colours.ink, line_width: 1.4 },
    unused: { sign: "○", marker: "circle", size: 7, fill_color: "white", line_color: colours.ink },
    existing: { sign: "■", marker: "square", size: 13, fill_color: colours.ink, line_color: "white", line_width: 1.5 },
    new: { sign: "★", marker: "star", size: 25, fill_color: colours.accent, line_color: "white", line_width: 1.5 },
  };
  const marks = {};
  for (const [kind, { sign, size, ...look }] of Object.entries(MARKS)) {
    const which = upTo(sites.id.length).filter((site) => sites.kind[site] === kind);
    const crowd = Math.min(1, Math.max(0.5, Math.sqrt((kind === "unused" ? 60 : 12) / which.length)));
    if (which.length) {
      marks[kind] = plot.scatter({ source: source(places(sites.xy, which)), x: field("x"), y: field("y"), size: size * crowd, ...look });
    }
  }
  const names = plot.text({
    source: source({ x: [], y: [], text: [], colour: [], dx: [], dy: [] }), x: field("x"), y: field("y"), text: field("text"),
    text_color: field("colour"), x_offset: field("dx"), y_offset: field("dy"), text_align: "center", text_baseline: "middle",
    text_font: getComputedStyle(document.body).fontFamily, text_font_size: "12px", text_font_style: "bold",
    background_fill_color: "white", background_fill_alpha: 0.85, padding: [1, 4], border_radius: 3,
  });

  // Zooming, and what depends on it

  const unitsPerPixel = () => (x.end - x.start) / frame.clientWidth;
  const middle = () => [(x.start + x.end) / 2, (y.start + y.end) / 2];
  const onScreen = (site) => [
    (place(sites.xy, site, 0) - x.start) / unitsPerPixel(), (y.end - place(sites.xy, site, 1)) / unitsPerPixel(),
  ];

  function look([east, north], scale) {
    x.setv({ start: east - (scale * frame.clientWidth) / 2, end: east + (scale * frame.clientWidth) / 2 });
    y.setv({ start: north - (scale * frame.clientHeight) / 2, end: north + (scale * frame.clientHeight) / 2 });
  }

  function showEverything() {
    const [left, bottom, right, top] = data.bounds;
    const scale = Math.max((right - left) / frame.clientWidth, (top - bottom) / frame.clientHeight);
    if (Number.isFinite(scale)) look([(left + right) / 2, (bottom + top) / 2], scale);
  }

  function drawScale() {
    const perPixel = unitsPerPixel() * (data.metres ?? 1);
    const power = 10 ** Math.floor(Math.log10(140 * perPixel));
    const length = [5, 2, 1].map((k) => k * power).find((each) => each <= 140 * perPixel);
    byId("scale").style.width = `${length / perPixel}px`;
    byId("scale").textContent = !data.metres ? number(length) : length >= 1000 ? `${length / 1000} km` : `${length} m`;
  }

  // Each name goes on the first side of its site where it covers nothing. More appear as the map is zoomed in.
  function placeNames() {
    const inView = upTo(sites.id.length).filter((site) => {
      const [left, top] = onScreen(site);
      return isOpen(site) && left > 0 && top > 0 && left < frame.clientWidth && top < frame.clientHeight;
    });
    inView.sort((a, b) => (sites.kind[b] === "new") - (sites.kind[a] === "new"));
    const taken = inView.map((site) => [...onScreen(site), 7, 7]);
    const shown = [];
    for (const site of inView.length <= 60 ? inView : []) {
      const letters = [...sites.name[site].replace(/\s+/g, " ")];
      const text = letters.length > 30 ? `${letters.slice(0, 29).join("")}…` : letters.join("");
      const half = 4 + [...text].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 6 : 3.5), 0);
      const [left, top] = onScreen(site);
      const free = ([dx, dy]) => left + dx > half && left + dx + half < frame.clientWidth
        && taken.every(([a, b, w, h]) => Math.abs(a - left - dx) > w + half || Math.abs(b - top - dy) > h + 9);
      const sides = [0, half - 10, 10 - half].flatMap((dx) => [[dx, -20], [dx, 20]]);
      const [dx, dy] = [...sides, [half + 13, 0], [-half - 13, 0]].find(free) ?? [];
      if (dx !== undefined) {
        taken.push([left + dx, top + dy, half, 9]);
        shown.push({ site, text, dx, dy });
      }
    }
    names.data_source.data = {
      ...places(sites.xy, shown.map((each) => each.site)),
      text: shown.map((each) => each.text),
      dx: shown.map((each) => each.dx),
      dy: shown.map((each) => each.dy),
      colour: shown.map((each) => (sites.kind[each.site] === "new" ? colours.accent : colours.ink)),
    };
  }

  let settling;
  y.change.connect(() => {
    clearTimeout(settling);
    settling = setTimeout(() => frame.clientWidth && (drawScale(), placeNames()), 60);
  });
  byId("zoom-in").onclick = () => look(middle(), unitsPerPixel() / 1.6);
  byId("zoom-out").onclick = () => look(middle(), unitsPerPixel() * 1.6);
  byId("zoom-all").onclick = showEverything;

  // Colours, legend and switches

  const [EMPTY, LEFT_OUT] = [colours.fills.length - 2, colours.fills.length - 1];
  const swatch = (background) => element("i", [], { background });

  function colourBy(mode) {
    const { breaks, colours: ramp } = data.trips;
    const travel = mode === "today" ? demand.today : demand.travel;
    const fill = (i) => {
      if (mode === "site" || demand.fill[i] === EMPTY) return colours.fills[demand.fill[i]];
      return travel[i] === null ? colours.fills[LEFT_OUT] : ramp[breaks.filter((limit) => travel[i] > limit).length];
    };
    const used = new Set();
    for (const [layer, points] of drawnDemand) {
      layer.data_source.data = { ...layer.data_source.data, fill: points.map(fill) };
      for (const colour of layer.data_source.data.fill) used.add(colour);
    }
    const entries = Object.keys(marks).reverse().map((kind) => [
      element("b", [MARKS[kind].sign], { color: kind === "new" ? colours.accent : colours.ink }), data.kinds[kind],
    ]);
    if (mode === "site") entries.push([...colours.fills.slice(0, 4).map(swatch), "Demand, by its site"]);
    else {
      breaks.forEach((limit, k) => entries.push([swatch(ramp[k]), `up to ${trip(limit)}`]));
      entries.push([swatch(ramp[breaks.length]), "longer"]);
    }
    if (used.has(colours.fills[LEFT_OUT])) entries.push([swatch(colours.fills[LEFT_OUT]), "Left out"]);
    if (used.has(colours.fills[EMPTY])) entries.push([swatch(colours.fills[EMPTY]), "No demand"]);
    const hatching = `repeating-linear-gradient(-45deg, ${colours.closed} 0 1px, white 1px 4px)`;
    if (data.closed.length) entries.push([swatch(hatching), "Streets closed"]);
    byId("legend").replaceChildren(...entries.map((entry) => element("span", entry)));
  }
  byId("colour-by").onchange = (event) => colourBy(event.target.value);

  Object.assign(layers, {
    Demand: [areas, dots],
    Streets: data.streets.length ? [streets] : [],
    "Closed area": data.closed.length ? [closed] : [],
    "Lines to sites": [allSpokes],
    "Other sites": [marks.unused, marks.excluded].filter(Boolean),
    Names: [names],
  });
  allSpokes.visible = false;
  for (const [name, members] of Object.entries(layers).filter(([, members]) => members.length)) {
    const box = Object.assign(element("input"), { type: "checkbox", checked: members[0].visible });
    box.onchange = () => {
      if (members[0] === allSpokes) allSpokes.data_source.data = spokes(upTo(box.checked ? allocation.site.length : 0));
      for (const member of members) member.visible = box.checked;
    };
    byId("layers").append(element("label", [box, ` ${name}`]));
  }

  // Hovering and clicking

  const card = (title, lines) => [element("strong", [title]), ...lines.filter(Boolean).map((line) => element("div", [line]))];
  const pointName = (i) => demand.name?.[i] ?? demand.id[i];

  function aboutSite(site) {
    const [load, capacity] = [sites.load[site], sites.capacity[site]];
    const kind = data.kinds[sites.kind[site]] + (sites.name[site] === sites.id[site] ? "" : ` · ${sites.id[site]}`);
    if (!isOpen(site)) return card(sites.name[site], [kind, capacity !== null && `Capacity ${number(capacity)}`]);
    return card(sites.name[site], [
      kind,
      `Load ${number(load)}` + (capacity ? ` of ${number(capacity)} (${Math.round((100 * load) / capacity)}% full)` : ""),
      sites.mean_travel[site] !== null && `Mean trip ${trip(sites.mean_travel[site])}, longest ${trip(sites.max_travel[site])}`,
    ]);
  }

  function aboutPoint(i) {
    const share = (row) => (allocation.share[row] < 1 ? ` (${Math.round(100 * allocation.share[row])}%)` : "");
    const changed = demand.today && demand.today[i] !== demand.travel[i];
    return card(pointName(i), [
      demand.groups[demand.group[i]],
      `Demand ${number(demand.weight[i])}`,
      ...rowsOfPoint[i].map((row) => `Site: ${sites.name[allocation.site[row]]}${share(row)}`),
      demand.travel[i] !== null && `Trip ${trip(demand.travel[i])}` + (changed ? `, today ${trip(demand.today[i])}` : ""),
      demand.weight[i] && demand.served[i] < 1 && (demand.served[i] ? `${number(100 * demand.served[i])}% served` : "Left out"),
    ]);
  }

  function pointer(event) {
    const box = byId("map").getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  function siteAt([left, top]) {
    let [found, nearest] = [null, 11];
    sites.kind.forEach((kind, site) => {
      const [a, b] = onScreen(site);
      const apart = Math.hypot(a - left, b - top) + (isOpen(site) ? 0 : 4);
      if (marks[kind].visible && apart < nearest) [found, nearest] = [site, apart];
    });
    return found;
  }

  function hover(left, top) {
    const [tip, site] = [byId("tip"), siteAt([left, top])];
    const under = [...drawnDemand].flatMap(([layer, points]) => (
      layer.visible ? [...layer.data_source.inspected.indices].map((k) => points[k]) : []
    ));
    tip.hidden = !Number.isFinite(left) || (site === null && !under.length);
    if (tip.hidden) return;
    tip.replaceChildren(...(site === null ? aboutPoint(under.at(-1)) : aboutSite(site)));
    tip.style.left = `${left + (left + tip.offsetWidth + 20 > frame.clientWidth ? -tip.offsetWidth - 14 : 14)}px`;
    tip.style.top = `${Math.min(top + 14, frame.clientHeight - tip.offsetHeight - 4)}px`;
  }
  plot.add_tools(new Bokeh.HoverTool({
    renderers: [areas, dots], tooltips: null, callback: { execute: (_, { geometry }) => hover(geometry.sx, geometry.sy) },
  }));
  byId("map").onpointerleave = () => (byId("tip").hidden = true);

  function choose(site) {
    const served = (row) => demand.served[allocation.demand[row]] > 0;
    const rows = site === null ? [] : rowsOfSite[site].filter(served);
    const points = new Set(rows.map((row) => allocation.demand[row]));
    for (const [layer, all] of drawnDemand) {
      layer.data_source.selected.indices = upTo(all.length).filter((k) => points.has(all[k]));
    }
    chosenSpokes.data_source.data = spokes(rows.length <= 2000 ? rows : []);
    byId("chosen").hidden = site === null;
    if (site === null) return;
    const weight = (row) => demand.weight[allocation.demand[row]] * allocation.share[row];
    const largest = rows.filter(weight).sort((a, b) => weight(b) - weight(a));
    const line = (tag, cells) => element("tr", cells.map((cell) => element(tag, [cell])));
    const table = element("table", [
      line("th", ["Serves", "Demand", "Trip"]),
      ...largest.slice(0, 8).map((row) => {
        const i = allocation.demand[row];
        return line("td", [pointName(i), number(weight(row)), trip(allocation.travel[row] ?? demand.travel[i])]);
      }),
    ]);
    const close = Object.assign(element("button", ["×"]), { ariaLabel: "Close", onclick: () => choose(null) });
    const more = largest.length > 8 ? `and ${number(largest.length - 8)} more` : "";
    // The panel goes on the side away from the site, so that it does not hide the site's people.
    const away = onScreen(site)[0] > frame.clientWidth / 2 ? { left: "50px", right: "auto" } : { left: "", right: "" };
    Object.assign(byId("chosen").style, away);
    byId("chosen").replaceChildren(close, ...aboutSite(site), ...(largest.length ? [table, more] : []));
  }

  let pressed = [0, 0];
  byId("map").addEventListener("pointerdown", (event) => (pressed = pointer(event)), true);
  byId("map").addEventListener("pointerup", (event) => {
    const at = pointer(event);
    if (Math.hypot(at[0] - pressed[0], at[1] - pressed[1]) < 5) choose(siteAt(at));
  }, true);
  for (const link of document.querySelectorAll("[data-site]")) {
    link.onclick = () => {
      showEverything();
      choose(Number(link.dataset.site));
      frame.scrollIntoView({ block: "center" });
    };
  }

  showEverything();
  colourBy("site");
  placeNames();
  const view = await Bokeh.Plotting.show(plot, byId("map"));
  new ResizeObserver(showEverything).observe(frame);
  await view.ready;
  frame.dataset.ready = "true";
})();
