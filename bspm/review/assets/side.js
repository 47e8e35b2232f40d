// Beside the leads: the verdict, the map, the corrections and the steps, as a report has them.

const ROW_WORDS = {
  bad_lead: "Bad lead", good_lead: "Good lead", exclude: "Excluded", include: "Kept", add_beat: "Beat added at", remove_beat: "Beat removed at",
};

// Plotly is large, so it is fetched only once the leads are on the screen.
let plotlyLoaded;
const withPlotly = () => (plotlyLoaded ??= new Promise((onload, onerror) => {
  document.head.append(element("script", { src: "plotly.js", onload, onerror }));
}));

function fillList(id, texts) {
  byId(id).hidden = !texts.length;
  byId(id).lastElementChild.replaceChildren(...texts.map((text) => element("li", {}, text)));
}

function leadValue(layer, lead) {
  const [value, unit] = [layer?.leads[lead] ?? null, layer?.scale.label.match(/\((.*)\)$/)?.[1] ?? ""];
  return value === null ? "" : `${unit === "Hz" ? fixed(value) : Number(value.toPrecision(3))} ${unit}`;
}

async function fillSide(review) {
  const { found, layer, recording: { names, sections } } = review;
  // Episodes count from the section's start, and this page from the file's.
  const onFile = (times) => times.map((time) => time + sections[found.section][0]);
  const episodes = found.verdict?.episodes;
  fillVerdict(episodes && { ...found.verdict, episodes: { ...episodes, start: onFile(episodes.start), stop: onFile(episodes.stop) } });
  const [, rhythm, details] = (found.verdict?.headline ?? "").match(/^(.*?)((?:,| \().*)?$/s);
  byId("verdict-line").replaceChildren(rhythm, element("small", {}, details ?? ""));
  fillList("warnings", found.warnings);
  fillList("steps", found.steps);
  byId("map-panel").hidden = !layer;
  if (!layer) return;
  const [start, stop] = sections[found.section].map((time) => Number(time.toFixed(6)));
  byId("section").textContent = sections.length > 1 ? `Of this section alone, as with --start ${start} --stop ${stop}.` : "";
  byId("layers").replaceChildren(...found.layers.map((each) => {
    const words = [element("span", { className: "hint" }, each.title), element("strong", { className: each.doubted ? "doubted" : "" }, each.headline)];
    return element("button", { ariaPressed: each === layer, onclick: () => review.chooseLayer(each.key) }, ...words);
  }));
  byId("remarks").textContent = [...(layer.remarks ?? []), "Click an electrode to find its lead."].join(" · ");
  await withPlotly();
  if (found !== review.found) return;
  const labels = names.map((name, n) => plotlyText(`${name}: ${found.excluded[n] ?? leadValue(layer, n)}`));
  const plot = await drawMap(layer, { names, excluded: found.excluded }, labels, review.lead, true);
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points }) => review.chooseLead(points[0].pointNumber));
}

function fillRows(review) {
  const { table, recording } = review;
  const items = table.rows.map((row) => {
    const [action, lead, start, stop] = row;
    const times = start === null ? null : `${[start, stop].filter((time) => time !== null).map((time) => fixed(time)).join("–")} s`;
    const onclick = () => {
      if (recording.names.includes(lead)) review.chooseLead(recording.names.indexOf(lead));
      if (start !== null) review.centre((start + (stop ?? start)) / 2);
    };
    const words = `${ROW_WORDS[action]} ${[times, lead].filter((part) => part !== null).join(" in ")}`;
    const remove = { title: "Take it back", ariaLabel: `Take back: ${words}`, onclick: () => review.edit({ remove: [row], add: [] }) };
    return element("li", {}, element("button", { title: "Show it", onclick }, words), element("button", remove, "✕"));
  });
  byId("rows").lastElementChild.replaceChildren(...(items.length ? items : [element("li", { className: "hint" }, "None yet.")]));
  byId("undo").disabled = !table.done.length;
  byId("redo").disabled = !table.undone.length;
}
