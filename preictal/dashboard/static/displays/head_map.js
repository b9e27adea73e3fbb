// The head from above, nose up, with each electrode where the 10-10 system puts it.

import { setText } from "../core/dom.js";

const RING = 80;
// Each row's steps of 10% from the centre of the head towards the back.
const ROWS = { FP: -4, AF: -3, F: -2, FC: -1, FT: -1, C: 0, T: 0, CP: 1, TP: 1, P: 2, PO: 3, O: 4 };
const OTHERS = { A1: [-112, 0], A2: [112, 0], M1: [-104, 42], M2: [104, 42], IZ: [0, 100] };
const RADIUS = 14;

/** `[x, y]` for a canonical name, or null if it is no position. */
function place(name) {
  if (Object.hasOwn(OTHERS, name)) return OTHERS[name];
  const [, letters, number] = name.match(/^([A-Z]+?)(Z|10|[1-9])$/) ?? [];
  if (!Object.hasOwn(ROWS, letters)) return null;
  const row = ROWS[letters];
  const middle = (RING * row) / 4;
  if (number === "Z") return [0, middle];
  const outwards = Math.abs(row) === 4 ? 1 : Math.ceil(number / 2) / 4;
  const angle = (row * Math.PI) / 10;
  const side = number % 2 ? -1 : 1;
  return [
    side * outwards * RING * Math.cos(angle),
    middle + outwards * (RING * Math.sin(angle) - middle),
  ];
}

function add(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** `electrodes` are `{name, label, bad}`. A bad one is a larger square with a cross beside it. */
export function drawHead(svg, electrodes) {
  const key = JSON.stringify(electrodes);
  if (svg.dataset.drawn === key) return;
  svg.dataset.drawn = key;
  const placed = electrodes.filter(({ name }) => place(name));
  svg.toggleAttribute("hidden", !placed.length);
  const group = svg.querySelector("g");
  group.replaceChildren();
  const scale = placed.length > 24 ? 0.62 : 1;
  for (const { name, label, bad } of placed.sort((a, b) => a.bad - b.bad)) {
    const transform = `translate(${place(name)}) scale(${bad ? 1 : scale})`;
    const mark = add(group, "g", { transform, "data-kind": bad ? "bad" : "good" });
    const half = RADIUS + 2;
    if (bad) add(mark, "rect", { x: -half, y: -half, width: 2 * half, height: 2 * half, rx: 3 });
    else add(mark, "circle", { r: RADIUS });
    setText(add(mark, "text", { y: bad ? -6 : 0 }), label);
    if (bad) setText(add(mark, "text", { y: 7 }), "✕");
  }
}
