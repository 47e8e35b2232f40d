// One recording under review: what is in view, and the requests that keep the page up to date.

const PAGE_SECONDS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600];
const PAGE_LEADS = [1, 2, 3, 6, 12, 16, 24, 32, 48, 64, 128, 256];
const MODES = ["raw", "both", "cleaned"];
const NOTHING_FOUND = { layers: [], excluded: {}, beats: [], artefacts: [], silent: [], remainder: [], steps: [], warnings: [] };
// How the user likes to look, which lasts from one recording to the next.
const liking = { mode: "raw", seconds: 10, count: 24, layer: null };
let review, recordings;

function complain(error) {
  byId("problem").hidden = !error;
  byId("problem").textContent = error?.message ?? "";
}

// Runs the work now, or once more after the run under way: a held key never builds a queue.
function latestOnly(work) {
  let [running, again] = [false, false];
  return async () => {
    again = true;
    if (running) return;
    for (running = true; again; ) {
      again = false;
      await work(() => again).catch(complain);
    }
    running = false;
  };
}

class Review {
  constructor(number, recording) {
    Object.assign(this, { number, recording, first: 0, gain: 1, lead: 0, found: NOTHING_FOUND, start: recording.sections[0][0] });
    this.table = new Table(number, recording.rows, { changed: () => this.refresh(), saved: (failure) => this.saved(failure) });
    this.sheet = new Sheet(this);
    this.load = latestOnly(() => this.loadTraces());
    this.analyse = latestOnly((outdated) => this.loadAnalysis(outdated));
    const { names, fs, sections } = recording;
    const shortest = Math.min(...sections.map(([start, stop]) => stop - start));
    this.choices = {
      seconds: [...PAGE_SECONDS.filter((seconds) => seconds < shortest), shortest],
      count: [...PAGE_LEADS.filter((count) => count < names.length), names.length],
    };
    const label = { seconds: (value) => clock(value), count: (value) => (value === names.length ? `All ${value}` : value) };
    for (const [id, values] of Object.entries(this.choices)) {
      byId(id).replaceChildren(...values.map((value) => element("option", { value }, label[id](value))));
    }
    const length = Number((sections.at(-1)[1] - sections[0][0]).toFixed(1));
    byId("facts").textContent = `${names.length} lead${names.length > 1 ? "s" : ""} · ${clock(length, length > 120)} · ${Number(fs.toFixed(3))} Hz`;
  }

  chosen(id) {
    return this.choices[id].findLast((value) => value <= liking[id]) ?? this.choices[id][0];
  }

  get seconds() { return this.chosen("seconds"); }
  get count() { return this.chosen("count"); }
  get layer() { return this.found.layers.find(({ key }) => key === liking.layer) ?? this.found.layers[0]; }

  sectionAt(time) {
    return Math.max(0, this.recording.sections.findLastIndex(([start]) => start <= time + 1e-6));
  }

  // A page lies within one section, as each is cleaned by itself.
  view(start = this.start, first = this.first, anchor = start + this.seconds / 2) {
    const section = this.sectionAt(anchor);
    const [from, to] = this.recording.sections[section];
    this.start = clamp(start, from, to - this.seconds);
    this.first = clamp(first, 0, this.recording.names.length - this.count);
    if (section !== this.section) {
      [this.section, this.found] = [section, { ...NOTHING_FOUND, excluded: this.found.excluded }];
      byId("side").ariaBusy = true;
      this.load().then(this.analyse);
    } else this.load();
    [byId("start").value, byId("seconds").value, byId("count").value] = [Number(this.start.toFixed(2)), this.seconds, this.count];
    for (const button of byId("modes").children) button.ariaPressed = button.value === liking.mode;
    const scroller = byId("scroller");
    scroller.firstChild.style.height = `${(100 * this.recording.names.length) / this.count}%`;
    if (this.scrolledTo() !== this.first) scroller.scrollTop = (scroller.clientHeight * this.first) / this.count;
    drawStrip(this);
  }

  scrolledTo() {
    return Math.round((this.count * byId("scroller").scrollTop) / byId("scroller").clientHeight);
  }

  turn(pages) {
    const edge = pages > 0 ? this.start + this.seconds + 1e-3 : this.start - 1e-3;
    this.view(this.start + pages * this.seconds, this.first, edge);
  }

  centre(time) {
    this.view(time - this.seconds / 2);
  }

  step(id, by) {
    const values = this.choices[id];
    liking[id] = values[clamp(values.indexOf(this.chosen(id)) + by, 0, values.length - 1)];
    this.view(this.start, this.first, this.start);
  }

  enlarge(factor) {
    this.gain *= factor;
    this.sheet.redraw();
  }

  async loadTraces() {
    const raw = byId("level").checked ? "level" : "raw";
    const kinds = { raw: [raw], both: [raw, "cleaned"], cleaned: ["cleaned"] }[liking.mode];
    const columns = clamp(Math.round(byId("traces").clientWidth * Math.min(devicePixelRatio, 2)), 1, 4096);
    const page = { start: this.start, stop: this.start + this.seconds, first: this.first, count: this.count, columns, kinds };
    const answer = await ask(`${this.number}/${this.section}/traces?${new URLSearchParams(page)}`);
    const values = new Float32Array(await answer.arrayBuffer());
    if (this !== review) return;
    this.sheet.show({ ...page, values });
    this.sheet.point(null);
    document.body.dataset.shown = `${this.number} ${page.start} ${page.first} ${kinds}`;
  }

  async loadAnalysis(outdated) {
    if (this !== review) return;
    let [found, failure] = [NOTHING_FOUND, null];
    const { section } = this;
    try {
      found = await (await ask(`${this.number}/${section}/analysis`)).json();
    } catch (error) {
      failure = error;
    }
    // Numbers that an edit has overtaken are never shown as if they were its own.
    const overtaken = () => this !== review || outdated() || this.table.sending || section !== this.section;
    if (overtaken()) return;
    this.found = found;
    if (failure || !this.unsaved) complain(failure);
    if (found.rows) this.table.rows = this.table.stored = found.rows;
    this.refresh();
    if (liking.mode !== "raw") this.load();
    await fillSide(this);
    if (!overtaken()) byId("side").ariaBusy = false;
  }

  refresh() {
    if (this !== review) return;
    const { table, saved } = this.recording;
    const file = table.split(/[\\/]/).at(-1);
    byId("saved").textContent = this.table.sending ? "Saving…" : this.unsaved ? "Not saved" : `${saved ? "Saved in" : "Edits go to"} ${file}`;
    byId("saved").title = table;
    if (this.table.sending) byId("side").ariaBusy = true;
    this.sheet.redraw();
    drawStrip(this);
    fillRows(this);
  }

  saved(failure) {
    this.unsaved = Boolean(failure);
    complain(failure && new Error(`That edit could not be saved, and is taken back. ${failure.message}`));
    recordings[this.number].saved = this.recording.saved ||= !failure;
    fillChoice();
    this.refresh();
    this.analyse();
  }

  edit({ remove, add }) {
    return this.table.change(remove, add);
  }

  // What cleaning found of a lead, unless that was only the echo of a mark that has since gone.
  foundBad(lead) {
    const why = this.found.excluded[lead];
    const echo = this.found.rows?.some(([action, name]) => action === "bad_lead" && name === this.recording.names[lead]);
    return echo ? undefined : why;
  }

  leadState(lead) {
    const [name, why] = [this.recording.names[lead], this.foundBad(lead)];
    if (this.table.of("bad_lead", name).length) return { name, state: "marked", remark: "marked bad" };
    if (why) return { name, state: "bad", remark: why };
    const kept = this.table.of("good_lead", name).length;
    return { name, state: kept ? "kept" : "", remark: `${kept ? "kept " : ""}${leadValue(this.layer, lead)}` };
  }

  leadEdit(lead) {
    // A catheter's lead is out of the map for what it is, not for a fault.
    const why = this.foundBad(lead);
    return this.table.leadEdit(this.recording.names[lead], why && why !== "intracardiac");
  }

  chooseLead(lead) {
    this.lead = lead;
    const inView = lead >= this.first && lead < this.first + this.count;
    this.view(this.start, inView ? this.first : lead - (this.count >> 1));
    fillSide(this);
  }

  chooseLayer(key) {
    liking.layer = key;
    this.sheet.redraw();
    fillSide(this);
  }

  findRemainder() {
    const inView = this.visited >= this.start && this.visited <= this.start + this.seconds;
    const time = nextRemainder(this.found, inView ? this.visited + 0.5 : this.start);
    if (time === undefined) byId("pointer").textContent = "Nothing large is left.";
    else this.centre((this.visited = time));
  }
}

function fillChoice() {
  const { value } = byId("choice");
  const label = ({ name, saved }, n) => `${n + 1} of ${recordings.length}: ${name}${saved ? " ✓" : ""}`;
  byId("choice").replaceChildren(...recordings.map((each, n) => element("option", { value: n }, label(each, n))));
  byId("choice").value = value;
}

async function openRecording(number) {
  number = clamp(number, 0, recordings.length - 1);
  await review?.table.sending;
  review = null;
  complain(null);
  history.replaceState(null, "", `#${number + 1}`);
  byId("choice").value = number;
  [byId("previous").disabled, byId("next").disabled] = [number === 0, number === recordings.length - 1];
  document.title = `${(byId("title").textContent = recordings[number].name)} · bspm review`;
  [byId("facts").textContent, byId("saved").textContent, byId("review").style.visibility] = ["Reading…", "", "hidden"];
  const recording = await ask(`${number}`).then((answer) => answer.json()).catch((error) => error);
  if (Number(byId("choice").value) !== number) return;
  byId("facts").textContent = "";
  if (recording instanceof Error) return complain(recording);
  review = new Review(number, recording);
  byId("review").style.visibility = "";
  fillSide(review);
  review.view();
  review.refresh();
}

const stepRecording = (by) => openRecording(Number(byId("choice").value) + by);

function setMode(mode) {
  liking.mode = mode;
  review.view();
}

async function finish() {
  if ((await review?.table.sending) === false) return;
  await post("done", {}).catch(() => {});
  review = null;
  document.body.replaceChildren(element("p", { className: "panel" }, "All edits are saved. You can close this page."));
}

const KEYS = {
  ArrowLeft: ({ shiftKey }) => review.turn(shiftKey ? -1 : -0.25),
  ArrowRight: ({ shiftKey }) => review.turn(shiftKey ? 1 : 0.25),
  ArrowUp: () => review.view(review.start, review.first - review.count),
  ArrowDown: () => review.view(review.start, review.first + review.count),
  Home: () => review.step("seconds", -1),
  End: () => review.step("seconds", 1),
  PageDown: () => review.step("count", -1),
  PageUp: () => review.step("count", 1),
  "+": () => review.enlarge(1.4),
  "=": () => review.enlarge(1.4),
  "-": () => review.enlarge(1 / 1.4),
  b: () => review.sheet.pointer && review.edit(review.sheet.beatEdit(review.sheet.pointer)),
  c: () => setMode(MODES[(MODES.indexOf(liking.mode) + 1) % MODES.length]),
  d: () => byId("level").click(),
  n: () => review.findRemainder(),
  Escape: () => review.sheet.point((review.sheet.pressed = null)),
  "?": () => byId("keys").showModal(),
  "[": () => stepRecording(-1),
  "]": () => stepRecording(1),
  "Ctrl+z": ({ shiftKey }) => (shiftKey ? review.table.redo() : review.table.undo()),
  "Ctrl+y": () => review.table.redo(),
  "Ctrl+s": () => review.table.apply({ remove: [], add: [] }),
};

function listen() {
  const buttons = { undo: "Ctrl+z", redo: "Ctrl+y", save: "Ctrl+s", smaller: "-", larger: "+" };
  for (const [id, key] of Object.entries(buttons)) byId(id).onclick = () => review && KEYS[key]({});
  for (const [id, work] of Object.entries({ help: KEYS["?"], previous: KEYS["["], next: KEYS["]"], done: finish })) byId(id).onclick = work;
  for (const button of byId("modes").children) button.onclick = () => setMode(button.value);
  const fields = {
    choice: openRecording,
    level: () => review.view(),
    start: (time) => review.view(time, review.first, time),
    seconds: (seconds) => ((liking.seconds = seconds), review.step("seconds", 0)),
    count: (count) => ((liking.count = count), review.view()),
  };
  for (const [id, work] of Object.entries(fields)) {
    byId(id).onchange = ({ target }) => {
      work(Number(target.value));
      target.blur(); // gives the keys back to the page
    };
  }
  onkeydown = (event) => {
    const { key, target } = event;
    // AltGr, which types [ and ] on many keyboards, counts as Ctrl and Alt.
    const control = (event.ctrlKey && !event.altKey) || event.metaKey;
    const work = KEYS[(control ? "Ctrl+" : "") + (key.length > 1 ? key : key.toLowerCase())];
    if (!work || target.matches("input, select") || byId("keys")?.open !== false || !(review || "[]".includes(key))) return;
    event.preventDefault();
    work(event);
  };
  byId("scroller").onscroll = () => review && review.scrolledTo() !== review.first && review.view(review.start, review.scrolledTo());
  byId("sheet").onwheel = (event) => {
    const { deltaX, deltaY, ctrlKey } = event;
    if (ctrlKey) return;
    event.preventDefault();
    if (Math.abs(deltaX) > Math.abs(deltaY)) review.turn(deltaX / byId("traces").clientWidth);
    else byId("scroller").scrollTop += deltaY;
  };
  byId("strip").onpointerdown = byId("strip").onpointermove = (event) => event.buttons === 1 && review.centre(stripTime(event, review.recording));
  onresize = () => review?.view();
  onpagehide = () => review?.table.waiting.length && review.table.flush();
}

(async () => {
  ({ recordings, look } = await (await ask("index")).json());
  byId("stepper").hidden = recordings.length < 2;
  fillChoice();
  listen();
  await openRecording((parseInt(location.hash.slice(1)) || 1) - 1);
})().catch(complain);
