// One recording's page: which layer and lead are chosen, and all that follows from them.

const unitOf = ({ scale }) => scale.label.match(/\((.*)\)$/)?.[1] ?? "";
const digitsOf = (layer) => ({ Hz: 2, "%": 1, µV: 1 })[unitOf(layer)] ?? 3;

class RecordingPage {
  constructor(recording, torso) {
    this.recording = recording;
    this.lead = recording.firstLead;
    this.torso = torso && hasWebGL() ? new Torso(torso, (lead) => this.chooseLead(lead)) : null;
    byId("torso-panel").hidden = !this.torso;
    byId("explorer").className = this.torso ? "" : "flat";
    const missing = torso && !this.torso ? ["the torso needs WebGL, which is off in this browser"] : [];
    byId("facts").textContent = [...recording.facts, ...missing].join(" · ");
    fillVerdict(recording.verdict);
    this.fillLists();
    this.fillLeads();
    this.fillPanels();
    this.fillParameters();
    this.cards = recording.layers.map((layer) => this.card(layer));
    byId("layers").replaceChildren(...this.cards);
  }

  async show() {
    const { layers, trends, signals, verdict, cleaning, catheters } = this.recording;
    const trend = trends.length > 0 || verdict?.times.length > 1;
    byId("cleaning-panel").hidden = !cleaning;
    byId("catheter-panel").hidden = !catheters;
    byId("lead-charts").hidden = !signals;
    byId("trend-panel").hidden = !trend;
    byId("lead-hint").textContent = signalHint(signals, layers[0].rate);
    await this.showLead();
    await this.chooseLayer(layers[0]);
    byId("map").on("plotly_click", ({ points }) => this.chooseLead(points[0].pointNumber));
    if (trend) await drawTrend(trends, verdict);
    if (catheters) await drawCatheters(catheters);
    if (cleaning) await drawCleaning(cleaning);
  }

  card(layer) {
    const picture = layer.picture ? [element("img", { src: layer.picture, alt: "" })] : [];
    const title = element("span", { className: "hint" }, layer.title);
    const remark = (text, n) => element("span", { className: layer.doubted && !n ? "hint doubted" : "hint" }, text);
    const words = element("span", {}, title, element("strong", {}, layer.headline), ...(layer.remarks ?? []).map(remark));
    return element("button", { onclick: () => this.chooseLayer(layer) }, ...picture, words);
  }

  async chooseLayer(layer) {
    const { names, excluded, layers } = this.recording;
    this.layer = layer;
    this.labels = names.map((name, n) => plotlyText(`Lead ${name}: ${excluded[n] ?? this.valueOf(layer, n)}`));
    this.cards.forEach((card, n) => card.setAttribute("aria-pressed", layers[n] === layer));
    byId("map-title").textContent = layer.title;
    const key = [
      layer.site?.length && (layer.siteOfDriver ? ["◇", layer.siteName, look.ink] : ["◆", layer.siteName]),
      layer.outline?.length && ["━", layer.regionName],
      layer.rate && [layer.picture ? "▸" : "━", `Atrial rate ${fixed(layer.rate)} Hz`, look.ink],
      layer.hasDoubts && ["■", "Doubted", look.doubt],
      Object.keys(excluded).length && ["", "✕ left out"],
      ["", layer.picture ? "Grey is not covered" : "Click a lead to see it"],
    ].filter(Boolean);
    const entry = ([sign, words, color = look.accent]) =>
      element("span", {}, element("i", { style: `color: ${color}` }, sign), words);
    byId("key").replaceChildren(...key.flatMap((part) => [entry(part), " "]));
    await drawMap(layer, this.recording, this.labels, this.lead);
    await this.torso?.show(layer, this.labels, excluded, this.lead);
  }

  valueOf(layer, lead) {
    const value = layer.leads[lead];
    const doubt = layer.doubtedLeads?.includes(lead) ? " (doubted)" : "";
    return value === null ? "none" : `${fixed(value, digitsOf(layer))} ${unitOf(layer)}${doubt}`;
  }

  async chooseLead(lead) {
    this.lead = lead;
    await this.showLead();
    await drawMap(this.layer, this.recording, this.labels, lead);
    // The torso is the slowest to redraw, so the signal reaches the screen first.
    setTimeout(() => this === page && this.torso?.mark(this.lead), 20);
  }

  async showLead() {
    const { lead, recording: { names, excluded, layers, signals } } = this;
    const rates = layers.filter(({ key }) => key in look.methods);
    byId("lead-name").textContent = names[lead];
    byId("lead-choice").value = lead;
    byId("lead-values").textContent = lead in excluded
      ? `Left out: ${excluded[lead]}`
      : rates.map((layer) => `${layer.title} ${this.valueOf(layer, lead)}`).join(" · ");
    this.lines.forEach((line, n) => line.classList.toggle("chosen", n === lead));
    if (signals) await Promise.all([drawTrace(signals, lead), drawSpectrum(signals, layers, lead)]);
  }

  fillLists() {
    const { steps, warnings } = this.recording;
    const items = (texts) => texts.map((text) => element("li", {}, text));
    byId("warnings").hidden = !warnings.length;
    byId("warnings").lastElementChild.replaceChildren(...items(warnings));
    const done = steps.length ? steps : ["The signals were analysed as given."];
    byId("steps").lastElementChild.replaceChildren(...items(done));
  }

  fillLeads() {
    const { names, layers, excluded } = this.recording;
    const choice = byId("lead-choice");
    choice.replaceChildren(...names.map((name, value) => element("option", { value }, name)));
    choice.onchange = () => this.chooseLead(Number(choice.value));
    const columns = [
      { heading: "Lead", value: (n) => names[n] },
      ...layers.map((layer) => ({
        heading: layer.title + (unitOf(layer) && ` (${unitOf(layer)})`),
        value: (n) => layer.leads[n],
        show: (n) => {
          const text = fixed(layer.leads[n], digitsOf(layer));
          return layer.doubtedLeads?.includes(n) ? element("span", { className: "doubted" }, `${text}?`) : text;
        },
        number: true,
      })),
      ...(Object.keys(excluded).length ? [{ heading: "Left out", value: (n) => excluded[n] }] : []),
    ];
    const open = (n) => () => {
      this.chooseLead(n);
      byId("lead-panel").scrollIntoView({ block: "nearest", behavior: "smooth" });
    };
    this.lines = fillTable("lead-table", columns, [...names.keys()], { open });
  }

  fillPanels() {
    const { panels } = this.recording;
    byId("panels").replaceChildren(...panels.map(({ key, title, text }) => element(
      "section", { id: key, className: "panel" },
      element("h2", {}, title), element("p", {}, text), element("div", { id: `${key}-table` }),
    )));
    for (const { key, headings, rows } of panels) {
      const columns = headings.map((heading, n) => ({ heading, show: (row) => fixed(row[n]), number: true }));
      fillTable(`${key}-table`, columns, rows);
    }
  }

  fillParameters() {
    const methods = Object.entries(this.recording.parameters);
    const names = [...new Set(methods.flatMap(([, used]) => Object.keys(used)))];
    const columns = methods.map(([method, used]) => ({ heading: capitalised(method), show: (name) => used[name] }));
    fillTable("parameters", [{ heading: "", show: (name) => name }, ...columns], names);
  }
}

function signalHint(signals, rate) {
  if (!signals) return "This result holds no signals: it is the driver's alone, or was stored without traces.";
  return [
    signals.windowed ? "One typical window; the DFs are medians of all." : "",
    "Dots are wavelet activations; the spectrum is Welch's.",
    rate ? "Its black line is the atrial rate." : "",
    signals.beats.length ? "Grey lines are ventricular beats." : "",
    signals.averaged ? `Averaged down to ${Number(signals.fs.toPrecision(4))} Hz for this page.` : "",
    "Drag to zoom.",
  ].join(" ");
}
