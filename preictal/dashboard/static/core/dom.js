// The only ways in which text reaches the page. None of them parses HTML.

export const byId = (id) => document.getElementById(id);

/** Writes only a change, so that a screen reader does not repeat an alert. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Shows the text, or hides the element if there is none. */
export function showText(element, text) {
  setText(element, text ?? "");
  element.hidden = !text;
}

/** Makes a list hold `rows`, each `{cells, kind}`, reusing its items. */
export function setRows(list, rows) {
  while (list.children.length > rows.length) list.lastChild.remove();
  rows.forEach(({ cells, kind = "" }, index) => {
    const item = list.children[index] ?? list.appendChild(document.createElement("li"));
    if (item.dataset.kind !== kind) item.dataset.kind = kind;
    cells.forEach((text, cell) => {
      setText(item.children[cell] ?? item.appendChild(document.createElement("span")), text);
    });
  });
}

/** Clears a canvas at the screen's resolution. Null while it is hidden. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return null;
  const pixels = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1])
    [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `12px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

export function line(pen, colour, [x0, y0, x1, y1], { width = 1, dash = [] } = {}) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
  pen.setLineDash([]);
}

export function label(pen, colour, text, x, y, align, maxWidth) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y, maxWidth);
}
