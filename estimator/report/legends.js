// Legends are buttons above their charts, so that they wrap as text does, and none is cut off.
const SVG = "http://www.w3.org/2000/svg";
const DASH_ARRAYS = { "-": "", "--": "6 3", ":": "2 3", "-.": "7 2 2 2" };

// The first line of each label.
function entriesOf(chart) {
  const lines = [...chart.panels.filter((panel) => !isLane(panel)).flatMap((panel) => panel.lines), ...chart.shaded];
  return lines.filter((line, n) => lines.findIndex((other) => other.label === line.label) === n);
}

function swatchOf(line, theme) {
  const svg = document.createElementNS(SVG, "svg"), path = svg.appendChild(document.createElementNS(SVG, "path"));
  const isBand = line.style === "band" || line.style === "bound", colour = theme.tint(line.colour) + (isBand ? "38" : "");
  const isFilled = isBand || line.style === "area" || line.style === "spans", isDot = line.style === "dots";
  Object.assign(svg.style, { width: "24px", height: "12px" });
  path.setAttribute("d", isDot ? "M12,6h0" : "M0,6h24");
  Object.assign(path.style, { stroke: colour, strokeWidth: isFilled ? 12 : isDot ? 7 : Math.max(line.width, 2) });
  Object.assign(path.style, { strokeDasharray: DASH_ARRAYS[line.dash], strokeLinecap: isDot ? "round" : "butt" });
  return svg;
}

function legendOf(lines, state, toggle) {
  const legend = Object.assign(document.createElement("div"), { className: "legend" });
  for (const line of lines) {
    const button = legend.appendChild(document.createElement("button"));
    button.append(swatchOf(line, state.theme), line.label);
    button.ariaPressed = isShown(line, state);
    button.addEventListener("click", () => {
      state.shown.set(line.label, !isShown(line, state));
      for (const other of document.querySelectorAll(".legend button")) {
        if (other.textContent === line.label) other.ariaPressed = isShown(line, state);
      }
      toggle(line.label);
    });
  }
  return legend;
}

// Charts that stand together share one legend, if one of them has the lines of all.
function addLegends(chartIn, state, toggle) {
  for (const old of document.querySelectorAll(".legend")) old.remove();
  for (const group of document.querySelectorAll(".charts")) {
    const boxes = [...group.querySelectorAll(".chart")], entries = boxes.map((box) => entriesOf(chartIn(box)));
    const labels = new Set(entries.flat().map((line) => line.label));
    const whole = entries.find((lines) => lines.length === labels.size);
    if (whole) group.before(legendOf(whole, state, toggle));
    else boxes.forEach((box, k) => box.before(legendOf(entries[k], state, toggle)));
  }
}
