// What bspm locate found: the phase under a time slider, and the driver's place.

const PHASE_PIXELS = 14; // per node
const UNCOVERED_LEVEL = 255;
const PHASE_FRAME_MS = 70;

// With no map beside them, these results are the whole page.
function showLocated({ located, layers }) {
  byId("located")?.remove();
  byId("recording").classList.toggle("only-located", !layers);
  if (!located) return;
  const { facts, warnings, site, film, figures } = located;
  const panel = (title, ...parts) => element("section", { className: "panel" }, element("h2", {}, title), ...parts);
  const pictures = figures.map(({ name, source }) => element("img", { src: source, alt: `Figure: ${name}` }));
  const place = [
    ...(site ? [element("p", { id: "site" }, site)] : []),
    element("p", { className: "hint" }, "Not validated on patients. A track on the torso does not prove a rotor in the atria."),
    ...warnings.filter((text) => text !== site).map((text) => element("p", { className: "doubted" }, text)),
  ];
  const panels = [panel("Location", ...place, ...pictures)];
  if (film) panels.push(panel(film.title, ...phaseFilm(film)));
  byId("details").before(element("div", { id: "located" }, ...panels));
  if (!layers) byId("facts").textContent = facts.join(" · ");
}

function phaseFilm(film) {
  const { times, shape: [rows, columns], colours, turns, whole } = film;
  const canvas = element("canvas", { id: "phase-map", width: columns * PHASE_PIXELS, height: rows * PHASE_PIXELS });
  const slider = element("input", { id: "phase-time", type: "range", min: 0, max: times.length - 1, value: 0, ariaLabel: "Time" });
  const clock = element("output", { id: "phase-clock" });
  const play = element("button", { id: "phase-play" }, "Play");
  let timer = null;
  slider.oninput = () => {
    clock.textContent = `${times[slider.value].toFixed(3)} s`;
    drawPhase(canvas, film, Number(slider.value));
  };
  const advance = () => {
    if (!canvas.isConnected) return clearInterval(timer);
    slider.value = (Number(slider.value) + 1) % times.length;
    slider.oninput();
  };
  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(advance, PHASE_FRAME_MS);
    play.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput();

  const scale = element("i", { className: "scale" });
  scale.style.background = `linear-gradient(to right, ${colours.filter((_, n) => n % 8 === 0).map((rgb) => `rgb(${rgb})`)})`;
  const key = Object.values(turns).map(({ label, colour }) => {
    const dot = element("span", {}, "● ");
    dot.style.color = colour;
    return element("span", {}, dot, label);
  });
  const part = whole ? [] : [element("span", {}, "This is the part about the longest track.")];
  return [
    canvas,
    element("div", { className: "bar hint" }, ...look.sides.map(([, side]) => element("span", {}, side))),
    element("div", { className: "bar" }, play, slider, clock),
    element("div", { className: "bar hint" }, element("span", {}, "−π ", scale, " π"), ...key, ...part),
  ];
}

function drawPhase(canvas, { shape: [rows, columns], levels, colours, marks, turns }, frame) {
  const nodes = levels.subarray(frame * rows * columns, (frame + 1) * rows * columns);
  // Angles are blended as phasors, or a line of every colour would run where they wrap.
  const part = (wave) => Float32Array.from(nodes, (level) => (level === UNCOVERED_LEVEL ? 0 : wave(2 * Math.PI * (level / 254 - 0.5))));
  const [cos, sin, known] = [Math.cos, Math.sin, () => 1].map(part);
  const fine = 4;
  const small = element("canvas", { width: columns * fine, height: rows * fine });
  const image = new ImageData(small.width, small.height);
  for (let y = 0; y < small.height; y++) {
    const row = clamp((y + 0.5) / fine - 0.5, 0, rows - 1.001);
    const [above, down] = [Math.floor(row) * columns, row % 1];
    for (let x = 0; x < small.width; x++) {
      const column = (x + 0.5) / fine - 0.5 + columns;
      const [left, right, along] = [Math.floor(column) % columns, (Math.floor(column) + 1) % columns, column % 1];
      const inRow = (values, first) => values[first + left] * (1 - along) + values[first + right] * along;
      const at = (values) => inRow(values, above) * (1 - down) + inRow(values, above + columns) * down;
      const level = Math.round(254 * (Math.atan2(at(sin), at(cos)) / (2 * Math.PI) + 0.5));
      const pixel = 4 * (y * small.width + x);
      image.data.set(at(known) < 0.5 ? [169, 169, 169] : colours[level], pixel);
      image.data[pixel + 3] = 255;
    }
  }
  small.getContext("2d").putImageData(image, 0, 0);
  const pen = canvas.getContext("2d");
  pen.drawImage(small, 0, 0, canvas.width, canvas.height);
  for (const [, row, column, charge] of marks.filter(([own]) => own === frame)) {
    Object.assign(pen, { fillStyle: turns[charge].colour, strokeStyle: "white", lineWidth: 2 });
    pen.beginPath();
    pen.arc((column + 0.5) * PHASE_PIXELS, (row + 0.5) * PHASE_PIXELS, 8, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
}
