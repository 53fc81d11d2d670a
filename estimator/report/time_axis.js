// Draw the page's charts, and keep them on one time axis.
const NARROWEST = 0.02; // s

async function loadCharts() {
  const [library, numbers] = await Promise.all([
    inflate("plotly").then((response) => response.text()),
    inflate("numbers").then((response) => response.arrayBuffer()),
  ]);
  document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
  const bytes = new Uint8Array(numbers);
  return JSON.parse(document.getElementById("charts").textContent, (_, value) =>
    value?.place === undefined ? value : unpack(bytes, value),
  );
}

function wholeTime(charts) {
  const lines = charts.filter(({ kind }) => kind === "time").flatMap(({ panels }) => panels.flatMap((p) => p.lines));
  const times = lines.flatMap(({ x }) => [x[0], x.at(-1)]).filter(isFinite);
  const start = Math.min(0, ...times);
  return [start, Math.max(start + NARROWEST, ...times)];
}

function showCharts({ charts, shaded }) {
  const whole = wholeTime(charts), bar = document.getElementById("time-bar");
  const state = { view: whole, isZoomed: false, mark: null, shown: new Map(), theme: themeOf() };
  const boxes = [...document.querySelectorAll(".chart")], stale = new Set(), pathZooms = new Map();
  const chartIn = (box) => charts[box.dataset.chart];

  // The nearest chart first, and with pauses in which the page can be painted and can answer. A folded one waits.
  async function redraw(changed) {
    const isBusy = stale.size > 0;
    changed.filter((box) => !box.closest("details:not([open])")).forEach((box) => stale.add(box));
    document.body.ariaBusy = stale.size > 0;
    if (isBusy) return;
    const distance = (box) => Math.abs(box.getBoundingClientRect().top + box.offsetHeight / 2 - innerHeight / 2);
    for (let pause = 0; stale.size; ) {
      if (performance.now() > pause) {
        await new Promise((resolve) => setTimeout(resolve));
        pause = performance.now() + 150;
      }
      const box = [...stale].reduce((a, b) => (distance(b) < distance(a) ? b : a)), isNew = !box.data;
      Plotly.react(box, figureOf(chartIn(box), shaded, state, box.clientWidth, pathZooms.get(box)));
      if (isNew) listen(box);
      stale.delete(box);
    }
    document.body.ariaBusy = false;
  }

  function zoom(start, end) {
    const span = Math.min(Math.max(end - start, NARROWEST), whole[1] - whole[0]);
    const from = Math.min(Math.max((start + end - span) / 2 || 0, whole[0]), whole[1] - span);
    Object.assign(state, { view: [from, from + span], isZoomed: span < whole[1] - whole[0] });
    const decimals = span < 10 ? 2 : 1;
    if (bar) bar.firstChild.textContent = `${state.view.map((t) => t.toFixed(decimals)).join(" to ")} s`;
    redraw(boxes);
  }

  function showAll() {
    state.mark = null;
    pathZooms.clear();
    zoom(...whole);
  }

  function listen(box) {
    const { kind } = chartIn(box), part = ([low, high], shares) => shares.map((share) => low + share * (high - low));
    const ranges = () => [box.layout.xaxis.range, box.layout.yaxis.range];
    const zoomTo = (x, y) => (kind === "time" ? zoom(...x) : (pathZooms.set(box, [x, y]), redraw([box])));
    if (kind === "categories") return listenToTouches(box, null);
    listenToTouches(box, (...shares) => zoomTo(...ranges().map((range, k) => part(range, shares[k]))));
    box.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.includes("axis.range"))) zoomTo(...ranges());
    });
    // By the browser's count of clicks. Plotly times them itself, and misses one while the page is busy.
    box.addEventListener("mousedown", (down) => {
      const onRelease = (up) => Math.hypot(up.x - down.x, up.y - down.y) < 5 && showAll();
      if (down.detail === 2) addEventListener("mouseup", onRelease, { once: true });
    });
  }

  // A link unfolds its section, and shows its moment there, or without one the whole run.
  function follow(event) {
    const link = event.currentTarget, section = document.getElementById(link.hash.slice(1));
    if (section.tagName === "DETAILS") section.open = true;
    if (!link.dataset.start) return showAll();
    const start = Number(link.dataset.start), end = Number(link.dataset.end), margin = Math.max(0.4, 0.2 * (end - start));
    const { top = -1, bottom } = section.querySelector(".chart")?.getBoundingClientRect() ?? {};
    if (top >= 0 && bottom <= innerHeight) event.preventDefault(); // The page need not scroll.
    state.mark = start;
    pathZooms.clear();
    zoom(start - margin, end + margin);
  }

  function applyTheme() {
    state.theme = themeOf();
    const having = (label) => boxes.filter((box) => entriesOf(chartIn(box)).some((line) => line.label === label));
    addLegends(chartIn, state, (label) => redraw(having(label)));
    redraw(boxes);
  }

  bar?.addEventListener("click", ({ target }) => {
    if (target.tagName !== "BUTTON") return;
    const [start, end] = state.view, { zoom: factor = 1, shift = 0 } = target.dataset;
    if (factor === "Infinity") return showAll();
    const middle = (start + end) / 2 + shift * (end - start), half = (factor * (end - start)) / 2;
    zoom(middle - half, middle + half);
  });
  for (const link of document.querySelectorAll("a[href^='#']")) link.addEventListener("click", follow);
  for (const section of document.querySelectorAll("details.section")) {
    section.addEventListener("toggle", () => redraw([...section.querySelectorAll(".chart")]));
  }
  let width = document.body.clientWidth;
  addEventListener("resize", () => {
    if (width !== document.body.clientWidth) redraw(boxes);
    width = document.body.clientWidth;
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", applyTheme);
  for (const box of boxes) box.style.height = `${heightOf(chartIn(box))}px`;
  applyTheme();
  showAll();
}

document.body.ariaBusy = true;
loadCharts().then(showCharts, (error) => {
  const text = `The plots cannot be drawn. They need a whole file, and a browser from 2023 or later. ${error}`;
  const note = Object.assign(document.createElement("p"), { className: "failure", textContent: text });
  document.querySelector(".charts").before(note);
  document.body.ariaBusy = false;
  throw error;
});
