// The pair as two lines of words, with a curve for each link.

const SIDES = ["source", "target"];
const DOUBTFUL_PERCENT = 70;
const ROOM_A_WORD = 84;

const wordButtons = (side) => byId(`${side}-words`).children;

function showWords() {
  const directions = SIDES.map((side) => scriptDirection(view[side]));
  const isMixed = directions[0] !== directions[1];
  const isMirrored = isMixed && byId("mirror").checked;
  byId("mirror-label").hidden = !isMixed;
  byId("lines-scroller").dir = directions[0];
  byId("lines").style.setProperty("--roomy", `${ROOM_A_WORD * Math.max(view.source.length, view.target.length)}px`);
  SIDES.forEach((side, index) => {
    const buttons = view[side].map((word) => html("button", { class: "word", dir: "auto", tabindex: -1 }, word));
    byId(`${side}-words`).dir = directions[isMirrored ? 0 : index];
    byId(`${side}-words`).replaceChildren(...buttons);
  });
  // Where the lines cannot be read as sentences, the sentences stand above them.
  const overflows = byId("lines").offsetWidth > byId("lines-scroller").clientWidth;
  byId("prose").replaceChildren(...(overflows || isMirrored ? SIDES.map((side) => sentence(view[side], side)) : []));
  for (const side of SIDES) {
    for (const words of [wordButtons(side), proseWords(side)]) [...words].forEach((each, at) => listenToWord(each, side, at));
  }
}

const proseWords = (side) => byId("prose").querySelectorAll(`.${side} bdi`);

function listenToWord(element, side, position) {
  element.addEventListener("click", (event) => clickWord(side, position, event.shiftKey));
  element.addEventListener("pointerenter", () => pointAt({ ...(isJoining && wordAsPoint(selected)), [side]: position }));
  element.addEventListener("pointerleave", () => pointAt());
}

const wordAsPoint = (word) => (word ? { [word.side]: word.position } : {});

function curve([i, j]) {
  const middle = (button) => button.offsetLeft + button.offsetWidth / 2;
  const [top, bottom] = [middle(wordButtons("source")[i]), middle(wordButtons("target")[j])];
  const height = byId("curves").clientHeight;
  return `M${top} 2C${top} ${0.45 * height} ${bottom} ${0.55 * height} ${bottom} ${height - 2}`;
}

function showCurves({ added, gone } = NO_CHANGES) {
  const { links, possible, forbidden } = view.draft;
  const drawn = (link) => {
    const [d, mark] = [curve(link), markOf(link)];
    const kind = mark ? `is-${mark}` : meanPercent(link) < DOUBTFUL_PERCENT ? "doubtful" : "";
    const attributes = { class: `${kind} ${holds(added, link) ? "added" : ""}`, "data-link": link.join("-") };
    const group = svg("g", attributes, svg("path", { class: "grip", d }), svg("path", { class: "stroke", d }));
    group.addEventListener("click", (event) => clickLink(link, event.shiftKey));
    return group;
  };
  byId("curves").replaceChildren(
    ...gone.map((link) => svg("path", { class: "gone", d: curve(link) })),
    ...[...forbidden, ...possible, ...links].map(drawn),
    svg("path", { class: "proposed" }),
  );
  SIDES.forEach((side, index) => {
    const linked = new Set([...links, ...possible].map((link) => link[index]));
    [...wordButtons(side)].forEach((button, position) => button.classList.toggle("unlinked", !linked.has(position)));
  });
  pointAt();
}

function meanPercent([i, j]) {
  const known = [view.forward?.[j][i + 1], view.reverse?.[i][j + 1]].filter((value) => value !== undefined);
  return known.reduce((sum, value) => sum + value) / known.length;
}

// Picks out a word with its links, or two words with the link that would join them.
// With nothing pointed at, it is the selected word or the keyboard's cursor.
function pointAt(point = isJoining || !cursor ? wordAsPoint(selected) : { source: cursor[0], target: cursor[1] }) {
  const isCell = "source" in point && "target" in point;
  const lit = { source: new Set([point.source]), target: new Set([point.target]) };
  for (const group of byId("curves").querySelectorAll("g")) {
    const [i, j] = group.dataset.link.split("-").map(Number);
    const isNear = !isCell && (i === point.source || j === point.target);
    group.classList.toggle("near", isNear);
    group.classList.toggle("pointed", isCell && i === point.source && j === point.target);
    if (isNear && !group.matches(".is-forbidden")) SIDES.forEach((side, index) => lit[side].add([i, j][index]));
  }
  const isProposed = isCell && !byId("curves").querySelector(".pointed");
  byId("curves").lastChild.setAttribute("d", isProposed ? curve([point.source, point.target]) : "");
  for (const side of SIDES) {
    for (const words of [wordButtons(side), proseWords(side), byId("grid").querySelectorAll(`text.${side}`)]) {
      [...words].forEach((word, position) => {
        word.classList.toggle("pointed", lit[side].has(position));
        word.classList.toggle("selected", selected?.side === side && selected.position === position);
      });
    }
  }
}

// Scrolls the lines sideways, and only if the word is out of sight.
function revealWord(side, position) {
  const [word, frame] = [wordButtons(side)[position], byId("lines-scroller")].map((each) => each.getBoundingClientRect());
  if (word.left < frame.left || word.right > frame.right) {
    byId("lines-scroller").scrollLeft += (word.left + word.right - frame.left - frame.right) / 2;
  }
}
