// The verdict, and the views by which to check it: the cleaning and the catheters.

const CHECK_CHARTS = ["cleaning", "catheter-0", "catheter-1"];

function fillVerdict(verdict) {
  byId("verdict").hidden = !verdict;
  if (!verdict) return;
  byId("verdict").dataset.rhythm = verdict.rhythm;
  byId("verdict-line").textContent = verdict.headline;
  byId("verdict-reasons").textContent = verdict.reasons.join(" ");
  const { start, stop, rhythm, rate } = verdict.episodes;
  const items = start.map((from, k) => {
    const at = rate[k] ? ` at ${rate[k].toFixed(2)} Hz` : "";
    return Object.assign(document.createElement("li"), { textContent: `${from.toFixed(0)}–${stop[k].toFixed(0)} s: ${rhythm[k]}${at}` });
  });
  byId("episodes").hidden = !items.length;
  byId("episodes").querySelector("ol").replaceChildren(...items);
}

// The stages lie one above another on one time axis, so that a zoom applies to all three.
function drawCleaning({ names, start, fs, beats, stages }) {
  const layout = { height: stages.length * (70 + 26 * names.length), annotations: [], shapes: beatLines(beats) };
  const traces = stages.flatMap(({ title, colour, spacing, bar, signals }, n) => {
    const [top, y] = [1 - n / stages.length, n ? `y${n + 1}` : "y"];
    const levels = names.map((_, lead) => -lead * spacing);
    layout[y.replace("y", "yaxis")] = axis("", {
      domain: [top - 1 / stages.length, top - 0.045], range: [levels.at(-1) - spacing, spacing], fixedrange: true,
      tickvals: levels, ticktext: names.map((name) => plotlyText(shortName(name))),
    });
    const note = { xref: "paper", showarrow: false, xanchor: "left" };
    layout.annotations.push(
      { ...note, text: title, x: 0, yref: "paper", y: top - 0.045, yanchor: "bottom", bgcolor: "white" },
      { ...note, text: bar < 0.1 ? `${Math.round(1000 * bar)} µV` : `${bar} mV`, x: 1, xshift: 9, yref: y, y: bar / 2 },
    );
    layout.shapes.push({ type: "line", xref: "paper", x0: 1.005, x1: 1.005, yref: y, y0: 0, y1: bar, line: { color: look.ink } });
    return levels.map((level, lead) => {
      const values = scaledRow(signals, lead);
      return {
        mode: "lines", x0: start, dx: 1 / fs, yaxis: y, line: { color: colour, width: 1 },
        y: values.map((value) => (value === null ? null : value + level)), customdata: values,
        hovertemplate: "%{x:.3f} s, %{customdata:.3g} mV<extra></extra>",
      };
    });
  });
  const range = [start, start + stages[0].signals.length / fs];
  const frame = { xaxis: axis("Time (s)", { range, anchor: `y${stages.length}` }), margin: { l: 52, r: 72, t: 8, b: 40 } };
  byId("cleaning").style.height = `${layout.height}px`;
  return draw("cleaning", traces, { ...layout, ...frame }, ["resetScale2d"]);
}

function drawCatheters({ rates, sites }) {
  byId("catheter-rates").textContent = rates.join(" · ");
  return Promise.all([0, 1].map((n) => {
    byId(`catheter-title-${n}`).textContent = sites[n]?.title ?? "";
    byId(`catheter-${n}`).hidden = !sites[n];
    return sites[n] && drawTrace(sites[n], 0, `catheter-${n}`);
  }));
}
