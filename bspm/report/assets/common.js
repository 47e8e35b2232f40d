"use strict";
// Unpacking what packing.py wrote, and small tools. Users' text is only ever set as text.

const ARRAY_TYPES = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f4: Float32Array };
const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
let look; // colours and axes shared with the still figures

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
// Long names usually differ at their ends.
const shortName = (name) => (name.length > 14 ? `${name.slice(0, 6)}…${name.slice(-7)}` : name);
const fixed = (value, digits = 2) => (value === null ? "–" : value.toFixed(digits));

function bytesOf(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

async function unpack(id) {
  const packed = new Response(bytesOf(byId(id).textContent)).body;
  const text = await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text();
  return JSON.parse(text, (_, value) =>
    value?.bytes !== undefined && value.dtype in ARRAY_TYPES
      ? new ARRAY_TYPES[value.dtype](bytesOf(value.bytes).buffer)
      : value,
  );
}

function scaledRow({ levels, low, step, missing, length }, row) {
  return Array.from(levels.subarray(row * length, (row + 1) * length), (level) =>
    level === missing ? null : low[row] + step[row] * level,
  );
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads some tags in its labels.
function plotlyText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// [[x, y], ...] as {x, y}, and likewise with z.
function coordinates(points, names = "xy") {
  return Object.fromEntries([...names].map((name, i) => [name, points.map((p) => p[i])]));
}

function axis(title, more = {}) {
  const line = { showline: true, linecolor: look.muted, ticks: "outside", ticklen: 3 };
  const plain = { showgrid: false, zeroline: false, automargin: true };
  return { title: { text: title, standoff: 6 }, ...line, ...plain, ...more };
}

function draw(id, traces, layout, buttons = []) {
  const shared = {
    font: { family: FONT, size: 12, color: look.ink },
    margin: { l: 52, r: 10, t: 14, b: 40 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: look.muted, font: { color: look.ink } },
  };
  const options = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["toImage", ...buttons]],
    toImageButtonOptions: { filename: id, scale: 3 },
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, options);
}
