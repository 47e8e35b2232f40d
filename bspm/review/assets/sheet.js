// The sheet of leads: their names, their traces, and the beats and spans over them.

const [LANE, AXIS, DRAG_PIXELS] = [26, 20, 4];
const INKS = { cleaned: "#0072b2", behind: "#b9bfc9", bad: "#dcb08a", marked: "#eba3b1", found: "#b3601a", added: "#0a7d55" };
const SHADES = { user: "rgba(214, 40, 75, 0.13)", found: "rgba(230, 159, 0, 0.18)", silent: "rgba(99, 107, 120, 0.1)" };

// The largest of 1, 2 and 5 times a power of ten that is no more than the value.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * 1.000001);
}

function clock(seconds, long) {
  const exact = Number(seconds.toFixed(3));
  if (!long) return `${exact} s`;
  const rest = Number((exact % 60).toFixed(3));
  return `${exact} s (${Math.floor(exact / 60)}:${rest < 10 ? "0" : ""}${rest})`;
}

// A context in CSS pixels that is as sharp as the screen.
function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `11px ${FONT}`;
  return { pen, width, height };
}

function box(pen, colour, ...place) {
  pen.fillStyle = colour;
  pen.fillRect(...place);
}

function write(pen, colour, words, x, y, align = "left") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(words, x, y);
}

class Sheet {
  constructor(review) {
    Object.assign(this, { review, canvas: byId("traces"), ink: document.createElement("canvas"), sizes: {} });
    const { canvas } = this;
    canvas.onpointerdown = (event) => {
      if (event.button || !this.page) return;
      canvas.setPointerCapture(event.pointerId);
      this.pressed = this.place(event);
    };
    canvas.onpointermove = (event) => this.page && this.point(this.place(event));
    canvas.onpointerleave = canvas.onpointercancel = () => this.point((this.pressed = null));
    canvas.onpointerup = (event) => this.pressed && this.release(this.place(event));
    Object.assign(byId("names").style, { paddingTop: `${LANE}px`, paddingBottom: `${AXIS}px` });
  }

  // The traces are drawn once a page, and the marks at every move of the pointer.
  show(page) {
    this.page = page;
    for (const kind of page.kinds) this.sizes[kind] ||= this.usualSize(kind);
    this.redraw();
  }

  lead(kind, row) {
    const { kinds, count, columns, values } = this.page;
    return values.subarray(2 * columns * (kinds.indexOf(kind) * count + row)).subarray(0, 2 * columns);
  }

  // The median lead's range in a typical second and a half, which holds a beat.
  usualSize(kind) {
    const { count, columns, start, stop } = this.page;
    const length = 2 * clamp(Math.round((1.5 * columns) / (stop - start)), 1, columns);
    const ranges = [];
    for (let row = 0; row < count; row++) {
      for (let at = 0; at + length <= 2 * columns; at += length) {
        const part = this.lead(kind, row).subarray(at, at + length);
        ranges.push(Math.max(...part) - Math.min(...part));
      }
    }
    const known = ranges.filter((range) => range > 0).sort((a, b) => a - b);
    return known[known.length >> 1];
  }

  get rowHeight() {
    return (this.canvas.clientHeight - LANE - AXIS) / this.page.count;
  }

  pixelsPerMillivolt(kind) {
    const share = kind !== "cleaned" ? 1.1 : this.page.kinds.length > 1 ? 0.5 : 0.75;
    return (share * Math.min(this.rowHeight, 110) * this.review.gain) / (this.sizes[kind] || 1);
  }

  x(time) {
    return (this.canvas.clientWidth * (time - this.page.start)) / (this.page.stop - this.page.start);
  }

  place({ offsetX: x, offsetY: y, shiftKey }) {
    const { start, stop, first, count } = this.page;
    const time = clamp(start + ((stop - start) * x) / this.canvas.clientWidth, start, stop);
    return { x, time, inLane: y < LANE, alone: shiftKey, lead: first + clamp(Math.floor((y - LANE) / this.rowHeight), 0, count - 1) };
  }

  redraw() {
    if (!this.page) return;
    const { first, count, columns, kinds } = this.page;
    const { pen: marks, width, height } = cleared(this.canvas);
    [this.ink.width, this.ink.height] = [this.canvas.width, this.canvas.height];
    const pen = this.ink.getContext("2d");
    pen.setTransform(marks.getTransform());
    pen.rect(0, LANE, width, height - LANE - AXIS);
    pen.clip();
    const leads = Array.from({ length: count }, (_, row) => this.review.leadState(first + row));
    for (const kind of kinds) {
      const scale = this.pixelsPerMillivolt(kind);
      const usual = kind === "cleaned" ? INKS.cleaned : kinds.length > 1 ? INKS.behind : look.ink;
      leads.forEach(({ state }, row) => {
        const out = state === "bad" || state === "marked";
        if (out && kind === "cleaned" && kinds.length > 1) return;
        pen.strokeStyle = out ? INKS[state] : usual;
        // A broken lead must not cover its neighbours.
        const reach = this.rowHeight * (out ? 0.7 : count < 6 ? 1 : 2.5);
        this.trace(pen, this.lead(kind, row), LANE + (row + 0.5) * this.rowHeight, scale, reach, width / columns);
      });
    }
    this.fillNames(leads);
    this.drawMarks();
  }

  trace(pen, values, level, scale, reach, step) {
    let last = NaN;
    pen.lineWidth = 1 / Math.ceil(devicePixelRatio / 2) / Math.min(devicePixelRatio, 2);
    pen.beginPath();
    for (let n = 0; n < values.length; n += 2) {
      const x = (n / 2 + 0.5) * step;
      let from = level - clamp(scale * values[n], -reach, reach);
      let to = level - clamp(scale * values[n + 1], -reach, reach);
      if (Math.abs(to - last) < Math.abs(from - last)) [from, to] = [to, from];
      if (Math.abs(to - from) < 0.7) from = to = (from + to) / 2;
      if (Number.isNaN(last)) pen.moveTo(x, from);
      else pen.lineTo(x, from);
      if (to !== from) pen.lineTo(x, to);
      last = to;
    }
    pen.stroke();
  }

  fillNames(leads) {
    const names = byId("names");
    names.style.setProperty("--size", `${clamp(this.rowHeight - 1, 5, 12)}px`);
    // The buttons are kept, so that a new map does not swallow a click that has begun.
    while (names.children.length > leads.length) names.lastChild.remove();
    while (names.children.length < leads.length) names.append(element("button", {}, element("span"), element("small")));
    leads.forEach(({ name, state, remark }, row) => {
      const [button, lead] = [names.children[row], this.page.first + row];
      [button.firstChild.textContent, button.lastChild.textContent] = [name, remark];
      button.className = `${state} ${lead === this.review.lead ? "chosen" : ""}`;
      button.title = `${name}: ${remark}. Click to ${this.review.leadEdit(lead).words}.`;
      button.onclick = () => this.review.edit(this.review.leadEdit(lead));
    });
  }

  drawMarks() {
    const { pen, width, height } = cleared(this.canvas);
    const { start, stop, first, count, kinds } = this.page;
    const { table, found, recording, lead } = this.review;
    const [bottom, rows] = [height - AXIS, this.rowHeight];
    const shade = (colour, own, from, to, words) => {
      if (to < start || from > stop || (own !== null && !(own >= first && own < first + count))) return;
      const [top, tall] = own === null ? [LANE, bottom - LANE] : [LANE + (own - first) * rows, rows];
      box(pen, colour, this.x(from), top, Math.max(1, this.x(to) - this.x(from)), tall);
      const left = Math.max(0, this.x(from));
      if (words && own === null && this.x(to) - left > 70) write(pen, look.muted, words, left + 4, LANE - 4);
    };
    const step = roundStep((stop - start) / 6);
    for (let time = Math.ceil(start / step) * step; time < stop; time += step) {
      box(pen, "#eef0f3", Math.round(this.x(time)), LANE, 1, bottom - LANE + 4);
      write(pen, look.muted, clock(time), this.x(time), height - 4, this.x(time) < 15 ? "left" : "center");
    }
    shade("#eaf3fa", lead, start, stop);
    for (const [own, from, to] of found.silent) shade(SHADES.silent, own, from, to);
    for (const [from, to] of found.artefacts) shade(SHADES.found, null, from, to, "Artefact");
    for (const [, name, from, to] of table.of("exclude")) {
      shade(SHADES.user, name === null ? null : recording.names.indexOf(name), from, to, "Excluded");
    }
    if (found.cleaned) {
      for (const span of [[start, found.cleaned[0]], [found.cleaned[1], stop]]) {
        if (span[1] - span[0] > 0.05) shade(SHADES.silent, null, ...span, "Not mapped");
      }
    }
    const dragged = this.dragged();
    if (dragged) shade(SHADES.user, ...dragged);
    this.drawBeats(pen, width, bottom);
    pen.drawImage(this.ink, 0, 0, width, height);
    kinds.forEach((kind, n) => this.drawScale(pen, kind, width - 8 - 78 * (kinds.length - 1 - n), bottom - 6));
    if (this.pointer?.inLane) box(pen, look.muted, this.pointer.x, 0, 1, bottom);
  }

  drawBeats(pen, width, bottom) {
    const { table, found } = this.review;
    const [added, removed] = ["add_beat", "remove_beat"].map((action) => table.of(action).map((row) => row[2]));
    const others = found.beats.filter((at) => ![...added, ...removed].some((time) => Math.abs(time - at) < 0.002));
    box(pen, "rgba(0, 114, 178, 0.06)", 0, 0, width, LANE);
    pen.font = `12px ${FONT}`;
    for (const [times, sign, colour] of [[others, "▼", look.muted], [added, "▼", INKS.added], [removed, "✕", look.accent]]) {
      for (const time of times.filter((at) => at >= this.page.start && at <= this.page.stop)) {
        if (times !== removed) box(pen, `${colour}30`, this.x(time) - 1, LANE, 2, bottom - LANE);
        write(pen, colour, sign, this.x(time), 13, "center");
      }
    }
    pen.font = `11px ${FONT}`;
  }

  drawScale(pen, kind, x, y) {
    if (!this.sizes[kind]) return;
    const size = roundStep(45 / this.pixelsPerMillivolt(kind));
    const [tall, colour] = [size * this.pixelsPerMillivolt(kind), kind === "cleaned" ? INKS.cleaned : look.ink];
    const words = size < 0.1 ? `${Number((1000 * size).toPrecision(1))} µV` : `${Number(size.toPrecision(1))} mV`;
    box(pen, "#ffffffe6", x - 52, y - Math.max(tall, 14) - 3, 58, Math.max(tall, 14) + 6);
    box(pen, colour, x, y - tall, 2.5, tall);
    write(pen, colour, words, x - 4, y - 2, "right");
  }

  dragged() {
    const { pressed, pointer } = this;
    if (!pressed || !pointer || Math.abs(pointer.x - pressed.x) <= DRAG_PIXELS) return null;
    const times = [pressed.time, pointer.time].sort((a, b) => a - b).map(milliseconds);
    return times[1] > times[0] ? [pressed.alone ? pressed.lead : null, ...times] : null;
  }

  // Where most leads are largest near the pointer.
  peakNear(time) {
    const { start, stop, count, columns, kinds } = this.page;
    const perSecond = columns / (stop - start);
    const [middle, reach] = [(time - start) * perSecond, 0.06 * perSecond];
    let [best, most] = [time, 0];
    for (let n = Math.max(0, Math.round(middle - reach)); n <= Math.min(columns - 1, middle + reach); n++) {
      const sizes = Array.from({ length: count }, (_, row) => this.lead(kinds[0], row).subarray(2 * n, 2 * n + 2));
      const size = sizes.map(([low, high]) => Math.max(-low, high) || 0).sort((a, b) => a - b)[count >> 1];
      if (size > most) [best, most] = [start + n / perSecond, size];
    }
    return best;
  }

  beatEdit({ time }) {
    return this.review.table.beatEdit(time, this.review.found.beats, this.peakNear(time));
  }

  editAt(place) {
    const { table, recording, found } = this.review;
    if (place.inLane) return this.beatEdit(place);
    return table.spanEdit(place.time, recording.names[place.lead], found.artefacts) ?? this.review.leadEdit(place.lead);
  }

  point(place) {
    this.pointer = place;
    if (!this.page) return;
    const dragged = this.dragged();
    const names = this.review.recording.names;
    let words = "Click a lead to mark it. Drag to exclude a span. Click the lane at the top to add or remove a beat.";
    if (dragged) words = `Exclude ${dragged[1].toFixed(2)}–${dragged[2].toFixed(2)} s${dragged[0] === null ? "" : ` in ${names[dragged[0]]}`}`;
    else if (place) {
      const where = [clock(Number(place.time.toFixed(2)), place.time >= 60), !place.inLane && names[place.lead]];
      const more = place.inLane ? "" : " Drag to exclude a span; with Shift, in this lead alone.";
      words = `${where.filter(Boolean).join(" · ")} · Click to ${this.editAt(place).words}.${more}`;
    }
    byId("pointer").textContent = words;
    this.canvas.style.cursor = place?.inLane ? "pointer" : "crosshair";
    this.drawMarks();
  }

  release(place) {
    this.pointer = place;
    const [dragged, pressed] = [this.dragged(), this.pressed];
    this.pressed = null;
    if (!dragged) return this.review.edit(this.editAt(pressed));
    const [lead, ...times] = dragged;
    this.review.edit({ remove: [], add: [["exclude", this.review.recording.names[lead] ?? null, ...times]] });
  }
}
