// The torso to turn. Its axes are LPS, which like Plotly's are right-handed.

const CLICK_PIXELS = 5;

const hasWebGL = () => Boolean(document.createElement("canvas").getContext("webgl"));

class Torso {
  constructor({ vertices, faces, electrodes }, choose) {
    const [x, y, z] = [0, 1, 2].map((row) => scaledRow(vertices, row));
    const count = faces.length / 3;
    const [i, j, k] = [0, 1, 2].map((n) => faces.subarray(n * count, (n + 1) * count));
    this.mesh = { x, y, z, i, j, k };
    this.reach = [0, 1].map((n) => 0.07 - vertices.low[n]);
    this.electrodes = electrodes;
    this.choose = choose;
    this.camera = new Camera(-70);
    const buttons = Object.entries(look.azimuths).map(([name, degrees]) =>
      element("button", { onclick: () => this.turnTo(degrees) }, capitalised(name)),
    );
    byId("views").replaceChildren(...buttons);
  }

  turnTo(degrees) {
    this.camera = new Camera(degrees);
    return this.aim();
  }

  // Between recordings the controls are there before the plot is.
  aim() {
    return byId("torso").layout && Plotly.relayout("torso", { "scene.camera": this.camera.forPlotly() });
  }

  async show(layer, labels, excluded, lead) {
    const dots = (points, marker, more) => ({
      type: "scatter3d", mode: "markers", hoverinfo: "skip", marker, ...coordinates(points, "xyz"), ...more,
    });
    const size = clamp(55 / Math.sqrt(labels.length), 2.6, 6);
    const color = labels.map((_, n) => (n in excluded ? look.ink : "white"));
    const line = { color: labels.map((_, n) => (n in excluded ? "white" : look.ink)), width: 1 };
    const traces = [
      this.skin(layer),
      dots(this.electrodes, { size, color, line }, { text: labels, hoverinfo: "text" }),
      this.outline(layer),
      dots(layer.skinSite ?? [], { size: 6, ...siteLook(layer) }),
      dots([this.electrodes[lead]], { size: 9, color: "white", line: { color: look.ink, width: 4 } }),
      this.sideLetters(),
    ];
    const hidden = () => ({ visible: false, showspikes: false, range: [-0.6, 0.6], autorange: false });
    const scene = {
      xaxis: hidden(), yaxis: hidden(), zaxis: hidden(),
      aspectmode: "manual", aspectratio: { x: 1.2, y: 1.2, z: 1.2 },
      dragmode: false, camera: this.camera.forPlotly(),
    };
    await draw("torso", traces, { scene, margin: { l: 0, r: 0, t: 0, b: 0 } });
    this.listen();
  }

  skin({ skin }) {
    const vertexcolor = this.mesh.x.map((_, n) =>
      skin ? `rgb(${skin[3 * n]},${skin[3 * n + 1]},${skin[3 * n + 2]})` : "#dddcdb",
    );
    // The small limits keep Plotly from dropping the normals of so fine a mesh.
    const lighting = {
      ambient: 0.55, diffuse: 0.48, specular: 0.03, roughness: 0.8, fresnel: 0,
      vertexnormalsepsilon: 1e-20, facenormalsepsilon: 1e-20,
    };
    // In screen units at the near plane: just above and to the left of the viewer.
    const lightposition = { x: -50, y: 60, z: 0 };
    return { type: "mesh3d", ...this.mesh, vertexcolor, lighting, lightposition, hoverinfo: "none" };
  }

  outline({ skinOutline = [] }) {
    const points = [];
    for (let n = 0; n < skinOutline.length; n += 6) {
      points.push(skinOutline.subarray(n, n + 3), skinOutline.subarray(n + 3, n + 6), [null, null, null]);
    }
    const line = { color: look.accent, width: 5 };
    return { type: "scatter3d", mode: "lines", line, hoverinfo: "skip", ...coordinates(points, "xyz") };
  }

  sideLetters() {
    const place = { x: [this.reach[0], -this.reach[0]], y: [0, 0], z: [-0.3, -0.3] };
    const words = { text: ["L", "R"], textposition: "middle center", textfont: { size: 16, color: look.muted } };
    return { type: "scatter3d", mode: "text", hoverinfo: "skip", ...place, ...words };
  }

  mark(lead) {
    const [x, y, z] = this.electrodes[lead].map((value) => [[value]]);
    return Plotly.restyle("torso", { x, y, z }, 4);
  }

  // Plotly's own 3D click also fires at the start of a drag, so a click is told apart here.
  listen() {
    const plot = byId("torso");
    let under = null;
    let last = null;
    let dragged = false;
    for (const name of ["hover", "unhover"]) plot.removeAllListeners(`plotly_${name}`);
    plot.on("plotly_hover", ({ points }) => (under = points[0]));
    plot.on("plotly_unhover", () => (under = null));
    plot.onwheel = (event) => {
      event.preventDefault();
      this.camera.zoom(event);
      this.aim();
    };
    plot.onpointerdown = (event) => {
      if (!event.isPrimary || event.target.tagName !== "CANVAS") return;
      [last, dragged] = [event, false];
      event.target.setPointerCapture(event.pointerId);
    };
    plot.onpointermove = (event) => {
      if (event.pointerId !== last?.pointerId) return;
      const step = [event.clientX - last.clientX, event.clientY - last.clientY];
      dragged ||= Math.hypot(...step) > CLICK_PIXELS;
      if (!dragged) return;
      last = event;
      const move = event.buttons === 1 && !event.ctrlKey ? "turn" : "shift";
      this.camera[move](...step.map((pixels) => pixels / plot.clientHeight));
      this.aim();
    };
    plot.onpointercancel = () => (last = null);
    plot.onpointerup = async ({ pointerId }) => {
      if (pointerId !== last?.pointerId) return;
      last = null;
      if (dragged) return;
      // What is under the pointer is known only once the next frame is drawn.
      await new Promise(requestAnimationFrame);
      await new Promise(requestAnimationFrame);
      if (under) this.choose(this.nearestLead(under));
    };
  }

  nearestLead({ x, y, z }) {
    const distances = this.electrodes.map((p) =>
      p[0] === null ? Infinity : Math.hypot(p[0] - x, p[1] - y, p[2] - z),
    );
    return distances.indexOf(Math.min(...distances));
  }
}
