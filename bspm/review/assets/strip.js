// The strip of the whole length: what cleaning left, the corrections, and the page that is shown.

const LARGE_REMAINDER = 2.5; // times the usual

function remainderTime({ remainder, cleaned: [start, stop] }, n) {
  return start + ((n + 0.5) * (stop - start)) / remainder.length;
}

function drawStrip({ recording: { sections }, found, table, start, seconds }) {
  const { pen, width, height: all } = cleared(byId("strip"));
  const [first, last, height] = [sections[0][0], sections.at(-1)[1], all - 15];
  const x = (time) => (width * (time - first)) / (last - first);
  const span = (colour, from, to, top = 0, tall = height) => box(pen, colour, x(from), top, Math.max(2, x(to) - x(from)), tall);
  span("#f4f5f7", first, last);
  // The large ones last, as many share a pixel.
  const rising = [...found.remainder.entries()].sort((a, b) => a[1] - b[1]);
  rising.forEach(([n, size]) => {
    const tall = height * clamp(size / (2 * LARGE_REMAINDER), 0, 1);
    const [left, right] = [n - 0.5, n + 0.5].map((at) => Math.floor(x(remainderTime(found, at))));
    box(pen, size >= LARGE_REMAINDER ? INKS.found : "#8fbfdb", left, height - tall, Math.max(1, right - left), tall);
  });
  for (const [from, to] of found.artefacts) span("rgba(230, 159, 0, 0.45)", from, to);
  for (const [action, lead, from, to] of table.rows) {
    if (action === "exclude") span("rgba(214, 40, 75, 0.35)", from, to, 0, lead === null ? height : 8);
    else if (from !== null) span(action === "remove_beat" ? look.accent : INKS.added, from, to ?? from, 0, 8);
  }
  const step = roundStep((last - first) / 5);
  for (let time = Math.ceil(first / step) * step; x(time) < width - 25; time += step) {
    write(pen, look.muted, clock(time), x(time), all - 2, x(time) < 15 ? "left" : "center");
  }
  Object.assign(pen, { strokeStyle: look.ink, lineWidth: 1.5 });
  pen.strokeRect(x(start) + 0.75, 0.75, Math.max(2, x(start + seconds) - x(start) - 1.5), height - 1.5);
}

function stripTime({ offsetX }, { sections }) {
  return sections[0][0] + ((sections.at(-1)[1] - sections[0][0]) * offsetX) / byId("strip").clientWidth;
}

// The first large remainder after a time, or failing that the first of all.
function nextRemainder(found, after) {
  const times = found.remainder.flatMap((size, n) => (size >= LARGE_REMAINDER ? [remainderTime(found, n)] : []));
  return times.find((time) => time > after) ?? times[0];
}
