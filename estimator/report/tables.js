// A click on a column's heading sorts the table: by the number that each cell starts with, or else by its text.
"use strict";
for (const heading of document.querySelectorAll("thead th")) {
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    const compare = (...rows) => {
      const texts = rows.map((row) => row.cells[heading.cellIndex].textContent);
      const [a, b] = texts.map(parseFloat);
      if (isNaN(a) !== isNaN(b)) return isNaN(a) - isNaN(b); // "n/a" stays last.
      return sign * (isNaN(a) ? texts[0].localeCompare(texts[1]) : a - b);
    };
    body.append(...[...body.rows].sort(compare));
  });
}
