// The ranges and ticks of a chart's axes, and the page's colours.
const TICK_GAP = 24; // px
const TRUTH = "#9aa1a9"; // As in style.py.

function themeOf() {
  const style = getComputedStyle(document.documentElement), names = ["paper", "ink", "pale", "rule", "grid"];
  const theme = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
  const isDark = matchMedia("(prefers-color-scheme: dark)").matches;
  // On a dark page, a dark colour is mixed with white until it stands out. The truth's grey is dimmed instead.
  theme.tint = (colour) => {
    if (isDark && colour === TRUTH) return "#6b747e";
    const parts = [1, 3, 5].map((k) => parseInt(colour.slice(k, k + 2), 16));
    const light = (0.3 * parts[0] + 0.59 * parts[1] + 0.11 * parts[2]) / 255;
    const white = isDark && colour.length === 7 ? Math.max(0.55 - light, 0) / (1 - light) || 0 : 0;
    const mixed = parts.map((part) => Math.round(part + white * (255 - part)).toString(16).padStart(2, "0"));
    return `#${mixed.join("")}${colour.slice(7)}`;
  };
  return theme;
}

const bounds = (values) => values.reduce(([a, b], v) => [v < a ? v : a, v > b ? v : b], [Infinity, -Infinity]);
const visibleOf = (traces) => traces.filter((trace) => trace.visible);

// A band is very wide until the filter has started, and that must not set the scale. Its end is always in view.
function bandRange(traces) {
  let reach = 0;
  for (const trace of visibleOf(traces)) {
    const known = Float64Array.from(trace.y.filter(isFinite), Math.abs), last = known.at(-1) ?? 0;
    reach = Math.max(reach, last, known.sort()[Math.floor((trace.isBand ? 0.9 : 1) * (known.length - 1))] ?? 0);
  }
  return reach ? [traces.some((trace) => trace.isBound) ? 0 : -1.15 * reach, 1.15 * reach] : undefined;
}

// The most round values that have room for their labels.
function logScale(traces, pixels) {
  const ends = visibleOf(traces).flatMap((trace) => bounds(trace.y.filter((value) => value > 0))).filter(isFinite);
  const [least, most] = ends.length ? bounds(ends).map(Math.log10) : [-2, 0];
  const margin = Math.max(0.05 * (most - least), (0.8 - (most - least)) / 2), [low, high] = [least - margin, most + margin];
  const decade = pixels / (high - low), every = Math.ceil(TICK_GAP / decade);
  const digits = [[1, 2, 5], [1, 3]].find((each) => Math.log10(each[1]) * decade >= TICK_GAP) ?? [1];
  const tickvals = [];
  for (let power = every * Math.floor(low / every); power <= high; power += every) {
    tickvals.push(...digits.map((digit) => Number(`${digit}e${power}`)));
  }
  const ticktext = tickvals.map((value) => (value < 1e5 ? String(value) : value.toExponential()));
  return { type: "log", range: [low, high], tickvals, ticktext };
}

// Equal scales around the first line, so that an estimate that runs away does not shrink the rest to a dot.
function pathRanges(panel, traces) {
  const first = panel.lines.find((line) => line.t), around = [bounds(first.x), bounds(first.y)];
  const reach = 0.5 * Math.max(...around.map(([a, b]) => b - a)) + 0.3;
  return ["x", "y"].map((axis, k) => {
    const all = visibleOf(traces).filter((trace) => !trace.fill).map((trace) => bounds(trace[axis]));
    const [low, high] = bounds([...around[k], ...all.flat().filter(isFinite)]), margin = 0.08 * reach;
    return [Math.max(low, around[k][0] - reach) - margin, Math.min(high, around[k][1] + reach) + margin];
  });
}
