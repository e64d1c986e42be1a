// Redraws the tables and the chart from the embedded sweep. It holds no formula.
"use strict";
const sweep = JSON.parse(document.getElementById("sweep").textContent);
const selects = sweep.controls.map(control => document.getElementById(control.key));
const chart = document.querySelector("#race svg");
const MARGIN = { left: 54, right: 16, top: 8, bottom: 40 };

function cellAt(pixelPlace) {
  const places = [pixelPlace, ...selects.slice(1).map(select => select.value)];
  return sweep.cells[places.join("-")];
}

function drawTable(id, rows) {
  const body = document.querySelector(`#${id} tbody`);
  body.replaceChildren();
  for (const [label, ...figures] of rows) {
    const row = body.insertRow();
    row.append(Object.assign(document.createElement("th"), { scope: "row", textContent: label }));
    for (const figure of figures) row.insertCell().textContent = figure;
  }
}

function add(parent, tag, attributes, text = "") {
  const shape = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return parent.appendChild(shape);
}

function addPower(log, place) {
  add(add(chart, "text", place, "10"), "tspan", { dy: -5, "font-size": 9 }, log);
}

function ticks(low, high) {
  const step = [1, 2, 5, 10, 20, 50].find(step => (high - low) / step <= 6) ?? Math.ceil((high - low) / 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function drawAxes(x, y, box) {
  for (const log of ticks(...x.range)) addPower(log, { x: x(log), y: box.bottom + 17, "text-anchor": "middle" });
  for (const log of ticks(...y.range)) addPower(log, { x: box.left - 4, y: y(log) + 4, "text-anchor": "end" });
  add(chart, "path", { d: `M${box.left},${box.top}V${box.bottom}H${box.right}`, fill: "none", stroke: "#1c2430" });
  add(chart, "text", { x: (box.left + box.right) / 2, y: box.bottom + 35, "text-anchor": "middle" }, "pixels N");
  const upright = `translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)`;
  add(chart, "text", { transform: upright, "text-anchor": "middle" }, "run time, seconds");
  for (const [words, log] of Object.entries(sweep.landmarks)) {
    if (log < y.range[0] || log > y.range[1]) continue;
    add(chart, "path", { d: `M${box.left},${y(log)}H${box.right}`, stroke: "#c9d2dc" });
    add(chart, "text", { x: box.right, y: y(log) - 3, "text-anchor": "end", fill: "#55606e", "font-size": 10 }, words);
  }
}

function scale(range, start, end) {
  return Object.assign(log => start + (end - start) * (log - range[0]) / (range[1] - range[0]), { range });
}

function drawRace(chosen) {
  const sizes = sweep.log10_pixels, cells = sizes.map((_, place) => cellAt(place));
  const classical = cells.map(cell => cell.classical);
  const curves = sweep.curves.map((curve, i) => ({ ...curve, logs: cells.map(cell => cell.seconds[i]) }));
  const floors = curves.map(curve => Math.min(...curve.logs.filter(log => log !== null))).filter(Number.isFinite);
  curves.push({ name: "classical", colour: sweep.classical_colour, logs: classical, dashes: "2 4" });

  const { width, height } = chart.getBoundingClientRect();
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const x = scale([sizes[0] - 0.5, sizes.at(-1) + 0.5], box.left, box.right);
  const ends = [...classical, ...floors];
  const y = scale([Math.min(...ends) - 2, Math.max(...ends) + sweep.headroom], box.bottom, box.top);
  chart.replaceChildren();
  drawAxes(x, y, box);
  const inside = add(chart, "svg", { y: 0, width, height: box.bottom });
  add(inside, "path", { d: `M${x(sizes[chosen])},${box.top}V${box.bottom}`, stroke: "#c9d2dc" });
  for (const { name, colour, logs, dashes } of curves) {
    const steps = logs.map((log, i) => log === null ? "" : `${logs[i - 1] == null ? "M" : "L"}${x(sizes[i])},${y(log)}`);
    const line = { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes ?? "none" };
    add(inside, "path", { d: steps.join(""), "data-curve": name, ...line });
    if (logs[chosen] === null) continue;
    add(inside, "circle", { cx: x(sizes[chosen]), cy: y(logs[chosen]), r: 4, fill: colour, "data-curve": name });
  }
}

function redraw() {
  const chosen = Number(selects[0].value), cell = cellAt(chosen);
  drawTable("chosen", cell.circuits.slice(1));
  drawTable("headline", cell.rows);
  for (const id of ["outcome", "obstacles"]) document.getElementById(id).textContent = cell[id];
  drawRace(chosen);
}

for (const link of document.querySelectorAll("figure a[download]")) {
  link.href = link.closest("figure").querySelector("img").src;
}
for (const part of document.querySelectorAll("#controls, #race, figure a[download]")) part.hidden = false;
document.getElementById("controls").addEventListener("change", redraw);
addEventListener("resize", redraw);
redraw();
