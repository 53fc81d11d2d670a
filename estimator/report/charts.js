// From a chart of chart.py to Plotly's traces and layout.
const DASHES = { "-": "solid", "--": "dash", ":": "dot", "-.": "dashdot" };
const MARGIN = { l: 58, r: 8, t: 4, b: 42 };
const LANE = 38, LANE_LABEL = 20, PANEL_GAP = 16; // px

// Plotly reads a label as HTML.
const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");
const isLane = (panel) => panel.limits?.[0] === 0 && panel.lines.every((line) => line.style === "spans");
const panelHeight = (chart) => (chart.panels.every(isLane) ? LANE : chart.panel_height);
const heightOf = (chart) => chart.panels.length * panelHeight(chart) + MARGIN.t + MARGIN.b + 20 * (chart.ticks.length > 0);
const isShown = (line, state) => state.shown.get(line.label) ?? line.shown;

function tracesOf(line, chart, panel, { view, theme }, pixels) {
  const colour = theme.tint(line.colour);
  const filled = { mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour, hoverinfo: "skip" };
  if (line.style === "area") return [{ ...filled, x: line.x, y: line.y }];
  if (line.style === "spans") {
    const spans = spansInView(line, view, pixels), [low, high] = panel.limits;
    const x = spans.flatMap(([a, b]) => [a, a, b, b, NaN]), y = spans.flatMap(() => [low, high, high, low, NaN]);
    return [{ ...filled, x: [NaN, ...x], y: [NaN, ...y] }];
  }
  const { x, y } = chart.kind === "time" ? pointsInView(line, view, pixels / 2) : line;
  if (line.style === "band" || line.style === "bound") {
    const isBound = line.style === "bound", edge = { width: 0, color: colour, simplify: false };
    const upper = { x, y, mode: "lines", line: edge, hovertemplate: "%{y}", isBand: true, isBound };
    return [{ ...filled, ...outline(x, y, isBound), line: edge, fillcolor: `${colour}38`, isBand: true }, upper];
  }
  const trace = {
    x, y,
    mode: { line: "lines", dots: "markers", marked: "lines+markers" }[line.style],
    line: { color: colour, width: line.width, dash: DASHES[line.dash], simplify: false },
    marker: { color: colour, size: 3 * line.width },
    cliponaxis: line.style !== "dots" || x.length > 200,
  };
  if (line.notes?.length) return [{ ...trace, text: line.notes.map(literal), hoverinfo: "text+name" }];
  if (line.notes) return [{ ...trace, hoverinfo: "skip" }];
  if (!line.t) return [{ ...trace, hovertemplate: chart.kind === "path" ? "%{x}, %{y} m" : "%{y}" }];
  return [{ ...trace, customdata: line.t, hovertemplate: "%{x:.3f}, %{y:.3f} m at %{customdata:.2f} s" }];
}

// A polygon for each stretch of a band, so that a hole stays empty.
function outline(x, y, isBound) {
  const polygons = { x: [], y: [] };
  for (let first = 0, end = 0; first < x.length; first = ++end) {
    while (end < x.length && isFinite(y[end])) end++;
    const times = [...x.slice(first, end)], edge = [...y.slice(first, end)];
    polygons.x.push(...times.toReversed(), ...times, NaN);
    polygons.y.push(...edge.toReversed().map((value) => (isBound ? 0 : -value)), ...edge, NaN);
  }
  return { ...polygons, isOutline: true };
}

// Marks the part of a path that the plots against time are zoomed to.
function zoomedPart(panel, { view: [start, end], isZoomed }) {
  const lasts = (each) => (each.t && each.shown ? each.t.at(-1) - each.t[0] : -1);
  const line = panel.lines.reduce((longest, each) => (lasts(each) >= 0.99 * lasts(longest) ? each : longest));
  const part = (values) => values.slice(Math.max(search(line.t, start) - 1, 0), search(line.t, end) + 1);
  const [x, y] = isZoomed ? [part(line.x), part(line.y)] : [[], []];
  const look = { line: { color: "#ffd600", width: 14 }, marker: { color: "#ffd600", size: 14 }, opacity: 0.7 };
  return { x, y, ...look, mode: x.length < 100 ? "lines+markers" : "lines", hoverinfo: "skip" };
}

function yAxis(chart, k, traces, axis) {
  const panel = chart.panels[k], count = chart.panels.length, height = panelHeight(chart);
  const [above, below] = isLane(panel) ? [LANE_LABEL, 0] : [PANEL_GAP / 2, k < count - 1 ? PANEL_GAP / 2 : 0];
  const domain = [1 - (k + 1 - below / height) / count, 1 - (k + above / height) / count];
  if (isLane(panel)) return { domain, fixedrange: true, range: panel.limits, visible: false };
  const drawn = traces.filter((trace) => !trace.isOutline);
  const linear = { range: panel.limits ?? (drawn.some((trace) => trace.isBand) ? bandRange(drawn) : undefined) };
  return {
    ...axis, domain, fixedrange: true,
    title: { text: literal(panel.label), font: { size: 12 }, standoff: 6 },
    hoverformat: `.${panel.decimals}f`,
    ...(panel.log ? logScale(drawn, height - PANEL_GAP - 30 * (chart.ticks.length > 0)) : { ...linear, nticks: height > 100 ? 5 : 3 }),
  };
}

function timeShapes(spans, { view, mark, theme }, pixels) {
  const behind = { xref: "x", yref: "paper", layer: "below" }, shapes = [];
  for (const line of spans) {
    const path = spansInView(line, view, pixels).map(([a, b]) => `M${a},0L${a},1L${b},1L${b},0Z`).join("");
    if (path) shapes.push({ ...behind, type: "path", path, fillcolor: line.colour, line: { width: 0 } });
  }
  const dotted = { color: theme.pale, width: 1, dash: "dot" };
  if (mark !== null) shapes.push({ ...behind, type: "line", x0: mark, x1: mark, y0: 0, y1: 1, line: dotted });
  return shapes;
}

// `state` has the times in view, the marked moment, the theme, and the legend entries that were clicked.
// `ranges` are those of a path that the reader has zoomed.
function figureOf(chart, shaded, state, pixels, ranges) {
  const count = chart.panels.length, data = [], { theme } = state;
  const axis = { gridcolor: theme.grid, zerolinecolor: theme.rule, exponentformat: "none" };
  const layout = {
    width: pixels, height: heightOf(chart), margin: { ...MARGIN }, showlegend: false, annotations: [],
    paper_bgcolor: theme.paper, plot_bgcolor: theme.paper,
    font: { family: "system-ui, sans-serif", size: 12, color: theme.ink },
    hoverlabel: { namelength: -1, bgcolor: theme.paper, bordercolor: theme.rule, font: { color: theme.ink } },
    hoverdistance: 30,
    xaxis: { ...axis, title: { text: literal(chart.x_label), standoff: 6 }, anchor: `y${count > 1 ? count : ""}` },
  };
  chart.panels.forEach((panel, k) => {
    const suffix = k ? k + 1 : "";
    const traces = panel.lines.flatMap((line) => {
      const entry = { name: literal(line.label), visible: isShown(line, state), yaxis: `y${suffix}` };
      return tracesOf(line, chart, panel, state, pixels).map((trace) => ({ ...trace, ...entry }));
    });
    const { domain } = (layout[`yaxis${suffix}`] = yAxis(chart, k, traces, axis));
    const place = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
    if (isLane(panel)) layout.annotations.push({ ...place, text: literal(panel.label), showarrow: false });
    data.push(...traces, { x: [], y: [], yaxis: `y${suffix}`, hoverinfo: "skip" }); // A panel with no line still shows.
  });
  if (chart.kind === "time") {
    Object.assign(layout.xaxis, { range: [...state.view], hoverformat: ".3f", zeroline: false });
    Object.assign(layout.xaxis, { spikecolor: theme.pale, spikethickness: -2 });
    const spans = [...(shaded ? [shaded] : []), ...chart.shaded.filter((line) => isShown(line, state))];
    Object.assign(layout, { hovermode: "x unified", shapes: timeShapes(spans, state, pixels) });
  } else if (chart.kind === "path") {
    [layout.xaxis.range, layout.yaxis.range] = (ranges ?? pathRanges(chart.panels[0], data)).map((range) => [...range]);
    Object.assign(layout.yaxis, { scaleanchor: "x", fixedrange: false, nticks: 0 });
    data.splice(data.filter((trace) => trace.fill).length, 0, zoomedPart(chart.panels[0], state));
  } else {
    const ticks = { tickvals: chart.ticks.map((_, k) => k), ticktext: chart.ticks.map(literal) };
    Object.assign(layout.xaxis, { ...ticks, zeroline: false, range: [-0.4, chart.ticks.length - 0.6] });
    Object.assign(layout.xaxis, { automargin: true, fixedrange: true });
    layout.hovermode = chart.panels[0].lines.some((line) => line.notes) ? "closest" : "x unified";
  }
  return { data, layout, config: { displayModeBar: false, typesetMath: false, showTips: false, doubleClick: false } };
}
