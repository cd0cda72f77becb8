// A pair's link grid: source words down, target words across, and NULL last on each side.

const CELL = 18;
const LABEL_GAP = 6;
const LABEL_ANGLE = 55;
const LONGEST_LABEL = 20;
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "bold 12px system-ui, sans-serif" });

class Grid {
  constructor(card, longest, cell = CELL) {
    this.card = card;
    this.cell = cell;
    this.source = card.source.slice(0, longest);
    this.target = card.target.slice(0, longest);
    [this.links, this.sure, this.possible] = [card.links, card.sure, card.possible].map(
      (links) => new Set(links.map(String)),
    );
    this.width = (this.target.length + 1) * cell;
    this.height = (this.source.length + 1) * cell;
    this.rowLabels = labels(this.source, "source", (i) => ({
      x: -LABEL_GAP,
      y: (i + 0.5) * cell,
      "text-anchor": "end",
    }));
    this.columnLabels = labels(this.target, "target", (j) => ({
      transform: `translate(${(j + 0.5) * cell} ${-LABEL_GAP}) rotate(${-LABEL_ANGLE})`,
    }));
  }

  // Per cent. Undefined where the direction has no such choice, or the model lacks it.
  forward(i, j) {
    return this.card.forward?.[j]?.[i < this.source.length ? i + 1 : 0];
  }

  reverse(i, j) {
    return this.card.reverse?.[i]?.[j < this.target.length ? j + 1 : 0];
  }

  element() {
    const { cell } = this;
    const radians = (LABEL_ANGLE * Math.PI) / 180;
    const left = Math.max(...this.rowLabels.map(labelWidth)) + LABEL_GAP;
    const top = Math.max(...this.columnLabels.map(labelWidth)) * Math.sin(radians) + 2 * LABEL_GAP;
    const ends = this.columnLabels.map((label, j) => (j + 1) * cell + labelWidth(label) * Math.cos(radians));
    const [x, y, width, height] = [left, top, left + Math.max(...ends), top + this.height + 2].map(Math.ceil);
    return svg(
      "svg",
      { class: "grid", width, height, viewBox: `${-x - 0.5} ${-y - 0.5} ${width} ${height}` },
      ...this.background(),
      this.shading(),
      ...this.marks(),
      ...this.rowLabels,
      ...this.columnLabels,
      ...this.hoverLayer(),
    );
  }

  background() {
    const { cell, width, height } = this;
    const across = this.rowLabels.map((_, i) => `M0 ${(i + 1) * cell}h${width}`);
    const down = this.columnLabels.map((_, j) => `M${(j + 1) * cell} 0v${height}`);
    return [
      svg("path", { class: "null-band", d: `M${width} 0V${height}H0v${-cell}H${width - cell}V0z` }),
      svg("path", { class: "rules", d: `M0 ${height}V0H${width}${across.join("")}${down.join("")}` }),
    ];
  }

  // One path for each shade, since an element for each cell would make long pairs slow.
  shading() {
    const { cell } = this;
    const shades = new Map();
    const add = (value, shape) => value && shades.set(value, (shades.get(value) ?? "") + shape);
    for (let i = 0; i <= this.source.length; i++) {
      for (let j = 0; j <= this.target.length; j++) {
        const corner = `M${(j + 1) * cell} ${i * cell}l${-cell} ${cell}`;
        add(this.forward(i, j), `${corner}v${-cell}z`);
        add(this.reverse(i, j), `${corner}h${cell}z`);
      }
    }
    return svg("g", { class: "posterior" }, ...[...shades].map(([value, d]) => svg("path", { d, opacity: value / 100 })));
  }

  marks() {
    const { cell } = this;
    const frame = (kind) => ([i, j]) =>
      svg("rect", { class: kind, x: j * cell + 1, y: i * cell + 1, width: cell - 2, height: cell - 2 });
    const dot = ([i, j]) => {
      const [cx, cy] = [(j + 0.5) * cell, (i + 0.5) * cell];
      return this.gold(i, j) === "no link"
        ? svg("path", { class: "link wrong", d: `M${cx} ${cy - 6}l6 6-6 6-6-6z` })
        : svg("circle", { class: "link", cx, cy, r: 4 });
    };
    const { possible, sure, links } = this.card;
    return [...possible.map(frame("possible")), ...sure.map(frame("sure")), ...links.map(dot)];
  }

  gold(i, j) {
    if (!this.card.errors) return undefined;
    if (this.sure.has(`${i},${j}`)) return "sure";
    return this.possible.has(`${i},${j}`) ? "possible" : "no link";
  }

  // The row and the column of a pointer's event on the cells.
  cellAt({ clientX, clientY, target }) {
    const box = target.getBoundingClientRect();
    return [clientY - box.top, clientX - box.left].map((offset) => Math.floor(offset / this.cell));
  }

  cross(i, j) {
    const { cell, width, height } = this;
    return `M0 ${i * cell}h${width}v${cell}H0zM${j * cell} 0h${cell}V${height}h${-cell}z`;
  }

  hoverLayer() {
    const crosshair = svg("path", { class: "crosshair" });
    const cells = svg("rect", { class: "cells", width: this.width, height: this.height });
    let pointed = [];
    const clear = () => {
      for (const label of pointed) label.classList.remove("pointed");
      crosshair.removeAttribute("d");
      byId("tooltip").hidden = true;
    };
    const point = (event) => {
      clear();
      const [i, j] = this.cellAt(event);
      if (!this.rowLabels[i] || !this.columnLabels[j]) return;
      if (i === this.source.length && j === this.target.length) return;
      pointed = [this.rowLabels[i], this.columnLabels[j]];
      for (const label of pointed) label.classList.add("pointed");
      crosshair.setAttribute("d", this.cross(i, j));
      showTooltip(event, this.description(i, j));
    };
    cells.addEventListener("pointermove", point);
    cells.addEventListener("click", point);
    cells.addEventListener("pointerleave", clear);
    return [crosshair, cells];
  }

  description(i, j) {
    const word = (words, position) =>
      position < words.length ? [`${position}:`, html("bdi", {}, words[position])] : ["NULL"];
    const posterior = (value) => (value === undefined ? undefined : (value / 100).toFixed(2));
    const isLink = i < this.source.length && j < this.target.length;
    const facts = {
      "forward posterior": posterior(this.forward(i, j)),
      "reverse posterior": posterior(this.reverse(i, j)),
      output: isLink && (this.links.has(`${i},${j}`) ? "linked" : "no link"),
      gold: isLink && this.gold(i, j),
    };
    return [
      html("b", {}, ...word(this.source, i), " — ", ...word(this.target, j)),
      ...Object.entries(facts)
        .filter(([, value]) => value)
        .map(([name, value]) => html("div", {}, `${name} `, html("b", {}, value))),
    ];
  }
}

function labels(words, side, place) {
  const shortened = (letters) => (letters.length > LONGEST_LABEL ? [...letters.slice(0, LONGEST_LABEL - 1), "…"] : letters);
  return [
    ...words.map((word, position) => svg("text", { class: side, ...place(position) }, shortened([...word]).join(""))),
    svg("text", { class: "null", ...place(words.length) }, "NULL"),
  ];
}

const labelWidth = (label) => ruler.measureText(label.textContent).width;

function showTooltip({ clientX, clientY }, lines) {
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(...lines);
  tooltip.hidden = false;
  const beside = (pointer, size, room) => Math.max(0, pointer + CELL + size < room ? pointer + CELL : pointer - CELL - size);
  tooltip.style.left = "0"; // measured away from the edge, where it would wrap
  tooltip.style.top = `${beside(clientY, tooltip.offsetHeight, innerHeight)}px`;
  tooltip.style.left = `${beside(clientX, tooltip.offsetWidth, innerWidth)}px`;
}
