// The pair on show: its heading, and its grid.

const NO_CHANGES = { added: [], gone: [] };
const MARKS = ["forced", "forbidden", "possible"];
const REASONS = { unsure: "least sure", random: "at random" };
const [SMALLEST_CELL, LARGEST_CELL, ROOM_FOR_LABELS] = [14, 26, 200];

let view = null; // The server's last answer: the pair, its draft and its posteriors.
let cursor = null; // The cell that keys act on.
let selected = null; // The word that is explained.
let isJoining = false; // Whether a click on the other line joins its word to the selected one.
let grid;

const holds = (links, [i, j]) => links.some((link) => link[0] === i && link[1] === j);
const markOf = (link) => MARKS.find((mark) => holds(view.draft[mark], link));

class EditableGrid extends Grid {
  constructor(changes, cell) {
    super({ ...view, ...view.draft, sure: [] }, Infinity, cell);
    this.changes = changes;
    this.cursorMarks = [svg("path", { class: "crosshair" }), svg("path", { class: "cursor" })];
    for (const [side, labels] of [["source", this.rowLabels], ["target", this.columnLabels]]) {
      labels.slice(0, -1).forEach((label, position) => listenToWord(label, side, position));
    }
  }

  marks() {
    const { cell } = this;
    const circle = (kind, r) => ([i, j]) => svg("circle", { class: kind, cx: (j + 0.5) * cell, cy: (i + 0.5) * cell, r });
    const square = (link) => svg("path", { class: "forced", d: this.outline(link) });
    const arm = 0.44 * cell;
    const cross = ([i, j]) =>
      svg("path", { class: "forbidden", d: `M${(j + 0.28) * cell} ${(i + 0.28) * cell}l${arm} ${arm}m0 ${-arm}l${-arm} ${arm}` });
    const { links, forced, forbidden, possible } = view.draft;
    return [
      ...links.map(circle("link", 0.24 * cell)),
      ...forced.map(square),
      ...forced.map(circle("pin", 0.2 * cell)),
      ...forbidden.map(cross),
      ...possible.map(circle("maybe", 0.24 * cell)),
      ...this.changes.added.map(circle("halo", 0.7 * cell)),
      ...this.changes.gone.map(circle("halo gone", 0.7 * cell)),
      ...this.cursorMarks,
    ];
  }

  outline([i, j]) {
    return `M${j * this.cell} ${i * this.cell}h${this.cell}v${this.cell}h${-this.cell}z`;
  }

  showCursor() {
    this.cursorMarks[0].setAttribute("d", cursor ? this.cross(...cursor) : "");
    this.cursorMarks[1].setAttribute("d", cursor ? this.outline(cursor) : "");
  }

  hoverLayer() {
    const layer = super.hoverLayer();
    const onLink = (act) => (event) => {
      const [i, j] = this.cellAt(event);
      if (this.source[i] !== undefined && this.target[j] !== undefined) act([i, j], event);
    };
    layer.at(-1).addEventListener("click", onLink((link, event) => clickLink(link, event.shiftKey)));
    layer.at(-1).addEventListener("pointermove", onLink(([source, target]) => pointAt({ source, target })));
    layer.at(-1).addEventListener("pointerleave", () => pointAt());
    return layer;
  }
}

function showGrid(changes = NO_CHANGES) {
  const [rows, columns] = SIDES.map((side) => view[side].length + 1);
  const cellIn = (share) => Math.floor((share * byId("panels").clientWidth - ROOM_FOR_LABELS) / columns);
  byId("panels").className = cellIn(0.55) >= CELL ? "" : cellIn(0.66) >= SMALLEST_CELL ? "wide" : "wide widest";
  const tallest = Math.max(CELL, Math.floor((innerHeight - byId("panels").offsetTop - 140) / rows));
  const widest = cellIn(byId("panels").className ? 0.66 : 0.55);
  grid = new EditableGrid(changes, Math.max(SMALLEST_CELL, Math.min(LARGEST_CELL, tallest, widest)));
  byId("tooltip").hidden = true;
  byId("grid").replaceChildren(grid.element());
  grid.showCursor();
}

const placeOf = (pair) => (pair.corpus_line ? `Line ${whole(pair.corpus_line)}` : "Your pair");

function showStatus() {
  byId("accepted-count").textContent = whole(view.accepted_pairs);
  if (!view.pair) return;
  const badge = (id, text) => Object.assign(byId(id), { textContent: text, hidden: !text });
  byId("place").textContent = placeOf(view.pair);
  badge("reason", REASONS[view.reason]);
  badge("state", { accepted: "✓ accepted", changed: "changed since it was accepted" }[view.status]);
  byId("state").dataset.status = view.status;
  byId("withdraw").hidden = view.status === "new";
  byId("solving").checked = view.draft.is_solving;
  byId("grammar").value = view.draft.grammar;
  byId("undo").disabled = !steps.undo.length;
  byId("redo").disabled = !steps.redo.length;
  byId("back").disabled = !visited.length;
}

function showLinks(changes) {
  showStatus();
  showGrid(changes);
  showCurves(changes);
}

function showHint(...parts) {
  byId("hint").replaceChildren(...parts.filter(Boolean));
}

function showUsualHint() {
  const { links, possible } = view.draft;
  if (isJoining) showHint("Click a word of the other line to join it to ", html("b", {}, html("bdi", {}, view[selected.side][selected.position])), ".");
  else showHint(counted(links.length, "link"), possible.length && `, and ${whole(possible.length)} possible`);
}

function moveCursor(link) {
  cursor = link.map((position, index) => Math.max(0, Math.min(position, view[SIDES[index]].length - 1)));
  isJoining = false;
  grid.showCursor();
  grid.cursorMarks[1].scrollIntoView({ block: "nearest", inline: "nearest" });
  revealWord("target", cursor[1]);
  revealWord("source", cursor[0]);
  pointAt();
  const state = markOf(cursor) ?? (holds(view.draft.links, cursor) ? "linked" : "not linked");
  showHint(linkName(cursor), `: ${state}, ${Math.round(meanPercent(cursor))}% likely`);
}

const linkName = ([i, j]) => html("b", {}, html("bdi", {}, view.source[i]), " – ", html("bdi", {}, view.target[j]));

function moveToLink(step) {
  const rank = ([i, j]) => step * (i * view.target.length + j);
  const links = [...view.draft.links, ...view.draft.possible].sort((a, b) => rank(a) - rank(b));
  moveCursor(links.find((link) => !cursor || rank(link) > rank(cursor)) ?? links[0] ?? [0, 0]);
}
