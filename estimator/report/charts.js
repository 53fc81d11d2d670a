// From a chart of chart.py to Plotly's traces and layout.
const DASHES = { "-": "solid", "--": "dash", ":": "dot", "-.": "dashdot" };
const AXIS = { gridcolor: "#e6e9ed", zerolinecolor: "#d0d5db", exponentformat: "none" };
const TOUCH = matchMedia("(pointer: coarse)").matches; // There a drag must scroll the page.

// Plotly reads a label as HTML.
const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");
const isSpans = (panel) => panel.lines.every((line) => line.style === "spans");
const heightOf = (chart) => chart.panels.length * chart.panel_height + 80;

function tracesOf(line, chart, panel, view, pixels) {
  const filled = { mode: "lines", line: { width: 0, color: line.colour }, fill: "toself", hoverinfo: "skip" };
  if (line.style === "area") return [{ ...filled, x: line.x, y: line.y, fillcolor: line.colour }];
  if (line.style === "spans") {
    const spans = spansInView(line, view, pixels), [low, high] = panel.limits;
    const x = spans.flatMap(([a, b]) => [a, a, b, b, NaN]), y = spans.flatMap(() => [low, high, high, low, NaN]);
    return [{ ...filled, x: [NaN, ...x], y: [NaN, ...y], fillcolor: line.colour }];
  }
  const { x, y } = chart.kind === "time" ? pointsInView(line, view, pixels / 2) : line;
  if (line.style === "band") {
    const edge = { x, mode: "lines", line: { width: 0, color: line.colour, simplify: false } };
    const upper = { ...edge, y, fill: "tozeroy", fillcolor: `${line.colour}30`, isBand: true };
    return [upper, { ...upper, y: y.map((value) => -value), hoverinfo: "skip" }];
  }
  const trace = {
    x, y,
    mode: { line: "lines", dots: "markers", marked: "lines+markers" }[line.style],
    line: { color: line.colour, width: line.width, dash: DASHES[line.dash], simplify: false },
    marker: { color: line.colour, size: 3 * line.width },
  };
  if (line.notes?.length) return [{ ...trace, text: line.notes.map(literal), hoverinfo: "text+name" }];
  if (line.notes) return [{ ...trace, hoverinfo: "skip" }];
  if (!line.t) return [trace];
  return [{ ...trace, customdata: line.t, hovertemplate: "%{x:.3f}, %{y:.3f} m at %{customdata:.2f} s" }];
}

// A band is very wide until the filter has started, and that must not set the scale.
function bandRange(traces) {
  let reach = 0;
  for (const trace of traces.filter((each) => each.visible === true)) {
    const sizes = Float64Array.from(trace.y.filter(isFinite), Math.abs).sort();
    reach = Math.max(reach, sizes[Math.floor((trace.isBand ? 0.9 : 1) * (sizes.length - 1))] ?? 0);
  }
  return reach ? [-1.15 * reach, 1.15 * reach] : undefined;
}

// Equal scales around the first line, so that an estimate that runs away does not shrink the rest to a dot.
function pathRanges(panel, traces) {
  const first = panel.lines.find((line) => line.style === "line");
  const bounds = (values) => values.reduce(([a, b], v) => [v < a ? v : a, v > b ? v : b], [Infinity, -Infinity]);
  const around = [bounds(first.x), bounds(first.y)];
  const reach = 0.5 * Math.max(...around.map(([a, b]) => b - a)) + 0.3;
  return ["x", "y"].map((axis, k) => {
    const all = traces.filter((trace) => trace.visible === true && !trace.fill).map((trace) => bounds(trace[axis]));
    const [low, high] = bounds([...around[k], ...all.flat().filter(isFinite)]), margin = 0.08 * reach;
    return [Math.max(low, around[k][0] - reach) - margin, Math.min(high, around[k][1] + reach) + margin];
  });
}

// Marks the part of a path that the plots against time are zoomed to.
function zoomedPart(panel, [start, end], isZoomed) {
  const line = panel.lines.findLast((each) => each.t && each.style === "line");
  const part = (values) => values.slice(Math.max(search(line.t, start) - 1, 0), search(line.t, end) + 1);
  const [x, y] = isZoomed ? [part(line.x), part(line.y)] : [[], []];
  const look = { line: { color: "#ffd600", width: 14 }, marker: { color: "#ffd600", size: 14 } };
  return { x, y, ...look, mode: x.length < 100 ? "lines+markers" : "lines", showlegend: false, hoverinfo: "skip" };
}

function yAxis(chart, k, traces) {
  const panel = chart.panels[k], count = chart.panels.length;
  const gap = isSpans(panel) ? 0.15 / count : 0.07 / count;
  const axis = { ...AXIS, domain: [1 - (k + 1) / count + gap, 1 - k / count - gap], fixedrange: true };
  if (isSpans(panel)) {
    const label = { tickvals: [0.5], ticktext: [literal(panel.label)], automargin: true };
    return { ...axis, ...label, range: panel.limits, showgrid: false, zeroline: false };
  }
  return {
    ...axis,
    title: { text: literal(panel.label), font: { size: 12 }, standoff: 6 },
    type: panel.log ? "log" : "linear",
    range: panel.limits ?? (traces.some((trace) => trace.isBand) ? bandRange(traces) : undefined),
    hoverformat: `.${panel.decimals}f`,
    ...(panel.log ? { nticks: 8, tickformat: "~g", minorloglabels: "complete" } : { nticks: chart.panel_height > 100 ? 5 : 3 }),
  };
}

function timeShapes(shaded, { view, mark }, pixels) {
  const behind = { xref: "x", yref: "paper", layer: "below" }, shapes = [];
  const path = shaded && spansInView(shaded, view, pixels).map(([a, b]) => `M${a},0L${a},1L${b},1L${b},0Z`).join("");
  if (path) shapes.push({ ...behind, type: "path", path, fillcolor: shaded.colour, line: { width: 0 } });
  const dotted = { color: "#55606c", width: 1, dash: "dot" };
  if (mark !== null) shapes.push({ ...behind, type: "line", x0: mark, x1: mark, y0: 0, y1: 1, line: dotted });
  return shapes;
}

// `state` has the times in view, the moment that is marked, and the legend entries that were clicked.
function figureOf(chart, shaded, state, pixels) {
  const count = chart.panels.length, data = [], inLegend = new Set();
  const layout = {
    height: heightOf(chart),
    margin: { l: 58, r: 8, t: 30, b: 42 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d232b" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemdoubleclick: false, traceorder: "normal" },
    showlegend: !chart.panels.every(isSpans),
    dragmode: TOUCH ? false : "zoom",
    hoverlabel: { namelength: -1 },
    xaxis: { ...AXIS, title: { text: literal(chart.x_label), standoff: 6 }, anchor: `y${count > 1 ? count : ""}` },
  };
  chart.panels.forEach((panel, k) => {
    const suffix = k ? k + 1 : "";
    const traces = panel.lines.flatMap((line) =>
      tracesOf(line, chart, panel, state.view, pixels).map((trace) => {
        const visible = (state.shown.get(line.label) ?? line.shown) || "legendonly";
        const entry = { name: literal(line.label), legendgroup: line.label, showlegend: !inLegend.has(line.label) };
        inLegend.add(line.label);
        return { ...trace, ...entry, visible, yaxis: `y${suffix}` };
      }),
    );
    layout[`yaxis${suffix}`] = yAxis(chart, k, traces);
    data.push(...traces);
  });
  if (chart.kind === "time") {
    Object.assign(layout.xaxis, { range: [...state.view], hoverformat: ".3f", zeroline: false });
    Object.assign(layout, { hovermode: "x unified", shapes: timeShapes(shaded, state, pixels) });
  } else if (chart.kind === "path") {
    [layout.xaxis.range, layout.yaxis.range] = pathRanges(chart.panels[0], data);
    Object.assign(layout.yaxis, { scaleanchor: "x", fixedrange: false, nticks: 0, domain: [0, 1] });
    layout.uirevision = "kept"; // A path keeps its own zoom when the time axis changes.
    data.splice(data.filter((trace) => trace.fill).length, 0, zoomedPart(chart.panels[0], state.view, state.isZoomed));
  } else {
    const ticks = { tickvals: chart.ticks.map((_, k) => k), ticktext: chart.ticks.map(literal) };
    Object.assign(layout.xaxis, { ...ticks, zeroline: false, range: [-0.4, chart.ticks.length - 0.6], automargin: true });
    layout.hovermode = chart.panels[0].lines.some((line) => line.notes) ? "closest" : "x unified";
  }
  const config = { displayModeBar: false, typesetMath: false, showTips: false };
  return { data, layout, config: { ...config, doubleClick: chart.kind === "time" ? false : "reset" } };
}
