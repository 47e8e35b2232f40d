// A table that sorts by any column. Rows with no value there go last, whichever the direction.

const collator = new Intl.Collator(undefined, { numeric: true });
const isBlank = (value) => value === null || value === undefined || value === "";

function compare(a, b) {
  const difference = Number(a) - Number(b);
  return Number.isNaN(difference) ? collator.compare(a, b) : difference;
}

// columns: {heading, value(row), show(row), number}; one without a value does not sort.
function fillTable(id, columns, rows, { open, finish } = {}) {
  const kind = (column) => ({ className: column.number ? "number" : "" });
  const lines = rows.map((row) => {
    const cells = columns.map((c) => element("td", kind(c), (c.show ?? c.value)(row) ?? ""));
    const line = element("tr", {}, ...cells);
    const action = open?.(row);
    if (action) Object.assign(line, { className: "opens", onclick: action });
    finish?.(line, row);
    return line;
  });
  const body = element("tbody", {}, ...lines);

  function sortBy(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const values = rows.map(column.value);
    const order = [...rows.keys()].sort((i, j) => {
      const [a, b] = [values[i], values[j]];
      return isBlank(a) || isBlank(b) ? isBlank(a) - isBlank(b) : sign * compare(a, b);
    });
    body.append(...order.map((i) => lines[i]));
  }

  const headings = columns.map((column) => {
    if (!column.value) return element("th", kind(column), column.heading);
    const heading = element("th", kind(column), element("button", {}, column.heading));
    heading.onclick = () => sortBy(column, heading);
    return heading;
  });
  const head = element("thead", {}, element("tr", {}, ...headings));
  byId(id).replaceChildren(element("table", {}, head, body));
  return lines;
}
