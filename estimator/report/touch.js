// Fingers on a chart: a tap reads its values, and a drag across it or a pinch zooms. Up and down scrolls the page.
// Plotly never sees them, since it would take a tap for a double click, and keep the page from scrolling.
const TAP = 10; // px that a finger may move

// `zoom` is told which part of the plot is to fill it, in shares of its width and of its height.
function listenToTouches(box, zoom) {
  const selection = Object.assign(document.createElement("div"), { className: "selection" });
  let first = [], last = [];
  const points = (event) => [...event.touches].map(({ clientX: x, clientY: y }) => ({ x, y }));
  const on = (name, handler, passive = true) =>
    box.addEventListener(name, (event) => (event.stopPropagation(), handler(event)), { capture: true, passive });
  const isDrag = () => Math.abs(last[0].x - first[0].x) > Math.max(TAP, 2 * Math.abs(last[0].y - first[0].y));

  on("touchstart", (event) => (first = last = points(event)));
  on("touchcancel", () => ((first = []), selection.remove()));
  on("touchmove", (event) => {
    if (event.touches.length !== first.length) return;
    last = points(event);
    if (first.length > 1 && event.cancelable) event.preventDefault();
    if (first.length > 1 || !isDrag() || !zoom) return selection.remove();
    const left = Math.min(first[0].x, last[0].x) - box.getBoundingClientRect().left;
    Object.assign(selection.style, { left: `${left}px`, width: `${Math.abs(last[0].x - first[0].x)}px` });
    box.append(selection);
  }, false);
  on("touchend", (event) => {
    if (event.cancelable) event.preventDefault(); // Or the browser goes on to click the mouse there.
    selection.remove();
    if (!first.length) return;
    const area = box.querySelector(".nsewdrag").getBoundingClientRect();
    const [from, to] = [first, last].map((each) =>
      each.map(({ x, y }) => [(x - area.left) / area.width, (area.bottom - y) / area.height]),
    );
    if (first.length > 1) {
      const apart = ([a, b]) => Math.max(Math.hypot(a.x - b.x, a.y - b.y), TAP), factor = apart(first) / apart(last);
      const starts = [0, 1].map((k) => (from[0][k] + from[1][k] - factor * (to[0][k] + to[1][k])) / 2);
      zoom?.(...starts.map((start) => [start, start + factor]));
    } else if (isDrag()) {
      const across = bounds([from[0][0], to[0][0]]), half = (across[1] - across[0]) / 2;
      zoom?.(across, [from[0][1] - half, from[0][1] + half]);
    } else if (Math.hypot(last[0].x - first[0].x, last[0].y - first[0].y) <= TAP) {
      readValues(box, last[0]);
    }
    first = [];
  }, false);
}

function readValues(box, { x, y }) {
  for (const other of document.querySelectorAll(".js-plotly-plot")) Plotly.Fx.unhover(other);
  const distance = (panel) => {
    const { top, bottom } = panel.getBoundingClientRect();
    return Math.max(top - y, y - bottom);
  };
  const panel = [...box.querySelectorAll(".nsewdrag")].reduce((a, b) => (distance(b) < distance(a) ? b : a));
  const { top, bottom } = panel.getBoundingClientRect(), clientY = Math.min(Math.max(y, top + 1), bottom - 1);
  panel.dispatchEvent(new MouseEvent("mousemove", { clientX: x, clientY, bubbles: true }));
}
