// The flat charts: the unwrapped map, a lead's signal and spectrum, and the trend.

const MOST_NAMED_LEADS = 24;
const colourScale = ({ stops }) => stops.map((stop, n) => [n / (stops.length - 1), stop]);
const scaleOf = (scale) => ({ colorscale: colourScale(scale), cmin: scale.limits[0], cmax: scale.limits[1] });
const marks = (points, marker, more) => ({
  mode: "markers", hoverinfo: "skip", cliponaxis: false, marker, ...coordinates(points), ...more,
});

const siteLook = ({ siteOfDriver }) => ({
  symbol: "diamond", color: siteOfDriver ? "white" : look.accent, line: { color: siteOfDriver ? look.ink : "white", width: 1.5 },
});
const upright = (more) => ({ type: "line", yref: "paper", y0: 0, y1: 1, layer: "below", ...more });
const level = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: look.ink, width: 1 } });
const beatLines = (beats) => beats.map((time) => upright({ x0: time, x1: time, line: { color: look.faint, width: 3 } }));

function chosenMark(point) {
  const ring = (color, width) => marks([point], { symbol: "circle-open", size: 13, color, line: { width } });
  return [ring("white", 5), ring(look.ink, 2)];
}

// In both maps, the first trace has a point for each lead.
function drawMap(layer, recording, labels, lead, small = false) {
  if (!layer.picture) return drawByLead(layer, recording.names, labels, lead);
  const [left, right, bottom, top] = look.extent;
  const out = labels.map((_, n) => n in recording.excluded);
  const size = clamp(90 / Math.sqrt(labels.length), 3.5, 8);
  const electrode = {
    symbol: out.map((is) => (is ? "x" : "circle")),
    size: out.map((is) => (is ? 9 : size)),
    color: out.map((is) => (is ? look.ink : "white")),
    line: { color: out.map((is) => (is ? "white" : look.ink)), width: 0.6 },
    opacity: 0.85,
  };
  const rim = coordinates(layer.outline.flatMap((line) => [...line, [null, null]]));
  const outline = (color, width) => ({ mode: "lines", hoverinfo: "skip", line: { color, width }, ...rim });
  const colorbar = { title: { text: layer.scale.label, side: "right" }, thickness: 12, outlinewidth: 0, ypad: 0 };
  const traces = [
    marks(layer.electrodes, electrode, { text: labels, hoverinfo: "text" }),
    outline("white", 3.5),
    outline(look.accent, 2),
    marks(layer.site, { size: 11, ...siteLook(layer) }),
    ...chosenMark(layer.electrodes[lead]),
    marks([[null, null]], { color: [layer.scale.limits[0]], ...scaleOf(layer.scale), colorbar, showscale: true }),
  ];
  const still = { fixedrange: true, showline: false };
  const tickvals = look.sides.map(([angle]) => angle);
  const ticktext = look.sides.map(([angle, side]) => (small ? side : `${side} ${angle}`.replace("-", "−")));
  const place = { xref: "x", yref: "y", x: left, y: top, sizex: right - left, sizey: top - bottom };
  return draw("map", traces, {
    images: [{ source: layer.picture, ...place, sizing: "stretch", layer: "below" }],
    xaxis: axis(small ? "" : "Angle around the torso (°)", { range: [left, right], tickvals, ticktext, ...still }),
    yaxis: axis("Height (%)", { range: [bottom, top], tickvals: [0, 50, 100], visible: !small, ...still }),
    ...(small && { margin: { l: 24, r: 10, t: 14, b: 24 } }),
    annotations: layer.rate ? [rateMark(layer)] : [],
    hoverdistance: 60,
  });
}

// It points at the colour bar, which is as tall as the map.
function rateMark({ rate, scale: { limits: [low, high] } }) {
  const place = { xref: "paper", yref: "paper", x: 1.02, y: (rate - low) / (high - low), xanchor: "center", yanchor: "middle" };
  return { text: "▶", showarrow: false, xshift: 3, ...place };
}

function drawByLead({ leads, scale, rate, doubtedLeads = [] }, names, labels, lead) {
  const few = names.length <= MOST_NAMED_LEADS;
  const spanned = [...scale.limits, ...leads.filter((value) => value !== null)];
  const [low, high] = [Math.min(...spanned), Math.max(...spanned)];
  const points = leads.map((value, n) => [n, value ?? low - 0.08 * (high - low)]);
  const marker = {
    color: leads.map((value) => value ?? low),
    symbol: leads.map((value) => (value === null ? "x-thin" : "circle")),
    size: few ? 10 : 6,
    line: { color: look.ink, width: 0.7 },
    ...scaleOf(scale),
  };
  const ticks = few ? { tickvals: [...names.keys()], ticktext: names.map((n) => plotlyText(shortName(n))) } : {};
  const range = [low - 0.14 * (high - low), high + 0.1 * (high - low)];
  const doubted = marks(doubtedLeads.map((n) => points[n]), { size: marker.size, color: look.doubt, line: { color: look.doubtInk, width: 1 } });
  const traces = [marks(points, marker, { text: labels, hoverinfo: "text" }), doubted, ...chosenMark(points[lead])];
  return draw("map", traces, {
    xaxis: axis(few ? "Lead" : "Lead index", { range: [-0.6, names.length - 0.4], fixedrange: true, ...ticks }),
    yaxis: axis(scale.label, { range, fixedrange: true, showgrid: true }),
    shapes: rate ? [level(rate)] : [],
    hoverdistance: 60,
  });
}

function drawTrace({ traces, start, fs, activations, beats }, lead, id = "trace") {
  const y = scaledRow(traces, lead);
  const most = activations.length / traces.low.length;
  const points = [];
  for (const time of activations.slice(lead * most, (lead + 1) * most)) {
    const at = (time - start) * fs;
    const n = Math.floor(at);
    if (n >= 0 && n + 1 < y.length) points.push([time, y[n] + (at - n) * (y[n + 1] - y[n])]);
  }
  const signal = {
    mode: "lines", x0: start, dx: 1 / fs, y, line: { color: look.ink, width: 1 },
    hovertemplate: "%{x:.3f} s, %{y:.3g} mV<extra></extra>",
  };
  const dots = marks(points, { color: look.accent, size: 5 }, { cliponaxis: true });
  const layout = {
    xaxis: axis("Time (s)", { range: [start - 0.5 / fs, start + y.length / fs] }),
    yaxis: axis("Potential (mV)"),
    shapes: beatLines(beats),
  };
  return draw(id, [signal, dots], layout, ["resetScale2d"]);
}

function drawSpectrum({ frequencies, spectra }, layers, lead) {
  const power = {
    mode: "lines", x: frequencies, y: scaledRow(spectra, lead), line: { color: look.muted, width: 1.5 },
    fill: "tozeroy", fillcolor: "#eceef1", showlegend: false,
    hovertemplate: "%{x:.1f} Hz, %{y:.3g} µV²/Hz<extra></extra>",
  };
  const top = Math.max(...power.y);
  const rates = layers
    .filter(({ key, leads }) => ["wavelet", "welch"].includes(key) && leads[lead] !== null)
    .map(({ key, leads }, n) => ({
      mode: "lines", x: [leads[lead], leads[lead]], y: [0, top], name: capitalised(key), hoverinfo: "skip",
      line: { color: look.methods[key], width: 2, dash: n ? "dot" : "solid" },
    }));
  const { rate } = layers[0];
  const driver = { mode: "lines", x: [rate, rate], y: [0, top], showlegend: false, hoverinfo: "skip", line: { color: look.ink, width: 1 } };
  return draw("spectrum", [power, ...rates, ...(rate ? [driver] : [])], {
    xaxis: axis("Frequency (Hz)", { fixedrange: true }),
    yaxis: axis("Power (µV²/Hz)", { rangemode: "tozero", fixedrange: true }),
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
  });
}

function drawTrend(trends, verdict) {
  const judged = verdict?.rates.some(Boolean) ? [{ label: "Verdict", ...verdict }] : [];
  const traces = [...judged, ...trends].map(({ key, label, times, rates }) => ({
    x: times, y: rates, name: label,
    mode: times.length > 120 ? "markers" : "lines+markers",
    marker: { size: times.length > 120 ? 3 : 6, color: look.methods[key] ?? look.ink }, line: { width: 1 },
    hovertemplate: "%{x:.1f} s, %{y:.2f} Hz",
  }));
  const layout = { xaxis: axis("Time (s)"), yaxis: axis("Rate (Hz)", { showgrid: true }), showlegend: true };
  layout.shapes = (verdict?.neither ?? []).map(([x0, x1], n) =>
    upright({ type: "rect", x0, x1, fillcolor: "#e3f0f8", line: { width: 0 }, name: "Neither AF nor flutter", showlegend: !n }),
  );
  verdict?.episodes.start.forEach((x0, n) => {
    const bar = { type: "rect", x0, x1: verdict.episodes.stop[n], fillcolor: look.ink, line: { width: 0.5, color: look.ink } };
    layout.shapes.push({ ...upright({ ...bar, name: "Episode", showlegend: !n }), y0: 0.97 });
  });
  return draw("trend", traces, layout, ["resetScale2d"]);
}
