// Unpack what packing.py has stored, and thin it to what a plot has pixels for.
"use strict";
const HOLE = -(2 ** 31);

async function inflate(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

function unpack(bytes, { place, count, offset, step }) {
  const values = new Float64Array(count);
  for (let n = 0, whole = 0; n < count; n++) {
    const k = place + n;
    const code = bytes[k] | (bytes[k + count] << 8) | (bytes[k + 2 * count] << 16) | (bytes[k + 3 * count] << 24);
    whole = (whole + ((code >>> 1) ^ -(code & 1))) | 0;
    values[n] = whole === HOLE ? NaN : offset + whole * step;
  }
  return values;
}

// The first index at which `sorted` reaches `value`.
function search(sorted, value) {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The points in view. Where several share one of the columns, the lowest and the highest.
function pointsInView({ x, y }, [start, end], columns) {
  const last = Math.min(search(x, end), x.length - 1);
  const column = (n) => Math.floor(((x[n] - start) / (end - start)) * columns);
  const rows = [];
  for (let n = Math.max(search(x, start) - 1, 0); n <= last; ) {
    let low = n, high = n;
    for (const here = column(n); n <= last && column(n) === here; n++) {
      if (y[n] < y[low] || isNaN(y[low])) low = n;
      if (y[n] > y[high] || isNaN(y[high])) high = n;
    }
    rows.push(Math.min(low, high));
    if (low !== high) rows.push(Math.max(low, high));
  }
  return { x: Float64Array.from(rows, (n) => x[n]), y: Float64Array.from(rows, (n) => y[n]) };
}

// The spans in view, as pairs of times. Each is at least a pixel wide, and those that then touch are joined.
function spansInView({ x: starts, y: ends }, [start, end], pixels) {
  const least = (end - start) / pixels, spans = [];
  for (let n = search(ends, start); n < starts.length && starts[n] <= end; n++) {
    const until = Math.min(Math.max(ends[n], starts[n] + least), end);
    if (spans.length && starts[n] <= spans.at(-1)[1]) spans.at(-1)[1] = until;
    else spans.push([Math.max(starts[n], start), until]);
  }
  return spans;
}
