// Sorts each table by a click on a heading, and filters its rows by the words in a box above it.
function value(cell) {
  const text = cell.textContent.trim();
  const share = text.match(/^(\d+)\/(\d+)/);
  if (share) return share[1] / share[2];
  const number = text.match(/^(?:over )?([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?![\w.-])(× faster)?/);
  return number ? (number[2] ? 1 / number[1] : Number(number[1])) : text;
}

function order(a, b, sign) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  if (a === "" || b === "") return (a === "") - (b === "");
  return sign * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
}

for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const rows = [...body.rows].map((row) => [value(row.cells[column]), row]);
      rows.sort((a, b) => order(a[0], b[0], sign)).forEach(([, row]) => body.append(row));
    });
  });
  if (body.rows.length < 2) continue;
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter the rows" });
  box.setAttribute("aria-label", box.placeholder);
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/);
    for (const row of body.rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
  table.parentElement.before(box);
}
