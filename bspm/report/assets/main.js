// The overview of a batch, and the way between it and the recordings.

let page = null;

function fillOverview({ headings, rates, leading, scale, rows }) {
  const shown = ({ cells, doubts }, n) => {
    const text = n < rates && typeof cells[n] !== "string" ? fixed(cells[n]) : cells[n];
    return doubts[n] ? element("span", { className: "doubted" }, text, element("small", {}, doubts[n])) : text;
  };
  const cells = headings.map((heading, n) => ({
    heading,
    value: (row) => row.cells[n],
    show: (row) => shown(row, n),
    number: rows.every((row) => typeof row.cells[n] !== "string"),
  }));
  const columns = [
    {
      heading: "Recording",
      value: (row) => row.name,
      show: (row) => (row.detail ? element("a", { href: `#${row.detail}` }, row.name) : row.name),
    },
    ...cells.slice(0, leading),
    ...(scale ? [{ heading: "Map", show: ({ picture }) => picture && element("img", { src: picture, alt: "" }) }] : []),
    ...cells.slice(leading),
  ];
  const finish = (line, { error }) => {
    const cell = element("td", { className: "error", colSpan: columns.length - 1 }, error);
    if (error) line.replaceChildren(line.firstChild, cell);
  };
  const open = ({ detail }) => detail && (() => (location.hash = detail));
  const lines = fillTable("batch-table", columns, rows, { open, finish });
  byId("filter").oninput = ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    for (const line of lines) {
      line.hidden = ![...line.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  };
  if (!scale) return;
  const bar = element("i");
  bar.style.background = `linear-gradient(to right, ${scale.stops})`;
  const [low, high] = scale.limits.map((limit) => element("span", {}, fixed(limit, 1)));
  const order = element("span", {}, "Maps run right side, front, left side, back. Pink is doubted.");
  byId("batch-scale").replaceChildren(order, element("strong", {}, scale.label), low, bar, high);
}

function overviewFacts(rows) {
  const failed = rows.filter((row) => row.error).length;
  const opened = rows.filter((row) => row.detail).length;
  const which = opened < rows.length - failed ? `one of the ${opened} linked recordings` : "a recording";
  return `${rows.length - failed} mapped${failed ? `, ${failed} not` : ""} · click a heading to sort, or ${which} to open it`;
}

async function route({ title, batch }) {
  const row = batch?.rows.find(({ detail }) => detail && `#${detail}` === location.hash);
  const detail = batch ? row?.detail : "recording-1";
  page = null;
  for (const id of ["torso", "map", "trace", "spectrum", "trend", ...CHECK_CHARTS]) Plotly.purge(id);
  byId("overview").hidden = Boolean(detail);
  byId("recording").hidden = !detail;
  byId("back").hidden = !row;
  byId("comparisons").hidden = Boolean(row);
  byId("title").textContent = row?.name ?? title;
  if (detail) {
    const recording = await unpack(detail);
    showLocated(recording);
    if (recording.layers) page = new RecordingPage(recording, recording.torso && (await unpack(recording.torso)));
    scrollTo(0, 0);
    await page?.show();
  } else {
    byId("facts").textContent = overviewFacts(batch.rows);
  }
  document.body.dataset.shown = detail ?? "overview";
}

unpack("index").then((index) => {
  look = index.look;
  if (index.batch) fillOverview(index.batch);
  // One page is drawn at a time, however fast the links are followed.
  let drawing = route(index);
  onhashchange = () => (drawing = drawing.finally(() => route(index)));
});
