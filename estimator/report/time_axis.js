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
  const state = { view: whole, isZoomed: false, mark: null, shown: new Map() };
  const boxes = [...document.querySelectorAll(".chart")], stale = new Set();
  const chartIn = (box) => charts[box.dataset.chart];

  // The nearest chart first, and with pauses in which the page can be painted and can answer.
  async function redraw(changed) {
    const isBusy = stale.size > 0;
    changed.forEach((box) => stale.add(box));
    document.body.ariaBusy = stale.size > 0;
    if (isBusy) return;
    const distance = (box) => Math.abs(box.getBoundingClientRect().top + box.offsetHeight / 2 - innerHeight / 2);
    for (let pause = 0; stale.size; ) {
      if (performance.now() > pause) {
        await new Promise((resolve) => setTimeout(resolve));
        pause = performance.now() + 150;
      }
      const box = [...stale].reduce((a, b) => (distance(b) < distance(a) ? b : a)), isNew = !box.data;
      const figure = figureOf(chartIn(box), shaded, state, box.clientWidth);
      figure.layout.width = box.clientWidth;
      Plotly.react(box, figure);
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

  function listen(box) {
    box.on("plotly_legendclick", ({ data, curveNumber }) => {
      const label = data[curveNumber].legendgroup;
      state.shown.set(label, data[curveNumber].visible !== true);
      redraw(boxes.filter((other) => other.data?.some((trace) => trace.legendgroup === label)));
      return false;
    });
    if (chartIn(box).kind !== "time") return;
    box.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoom(...box.layout.xaxis.range);
    });
    box.on("plotly_doubleclick", () => zoom(...whole));
  }

  bar?.addEventListener("click", ({ target }) => {
    if (target.tagName !== "BUTTON") return;
    const [start, end] = state.view, { zoom: factor = 1, shift = 0 } = target.dataset;
    const middle = (start + end) / 2 + shift * (end - start), half = (factor * (end - start)) / 2;
    zoom(middle - half, middle + half);
  });
  for (const link of document.querySelectorAll("a[data-start]")) {
    link.addEventListener("click", (event) => {
      const start = Number(link.dataset.start), end = Number(link.dataset.end);
      const margin = Math.max(0.4, 0.2 * (end - start));
      const isAmongPlots = bar.compareDocumentPosition(link) & Node.DOCUMENT_POSITION_FOLLOWING;
      if (isAmongPlots) event.preventDefault(); // So the page need not scroll.
      state.mark = start;
      zoom(start - margin, end + margin);
    });
  }
  let width = document.body.clientWidth;
  addEventListener("resize", () => {
    if (width !== document.body.clientWidth) redraw(boxes);
    width = document.body.clientWidth;
  });
  for (const box of boxes) box.style.height = `${heightOf(chartIn(box))}px`;
  zoom(...whole);
}

document.body.ariaBusy = true;
loadCharts().then(showCharts, (error) => {
  const text = `The plots cannot be drawn. They need a whole file, and a browser from 2023 or later. ${error}`;
  const note = Object.assign(document.createElement("p"), { className: "failure", textContent: text });
  document.querySelector(".charts").before(note);
  document.body.ariaBusy = false;
  throw error;
});
