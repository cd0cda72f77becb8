// The selected word: its explanation, and the lattice around it.

const [askExplanation, askLattice] = ["explain", "lattice"].map(latestOnly);
let latticePicture = "";

function clickWord(side, position, isPossible) {
  if (isJoining && side !== selected.side) {
    const point = { ...wordAsPoint(selected), [side]: position };
    clickLink([point.source, point.target], isPossible);
  } else if (isJoining && position === selected.position) {
    selectWord(null);
  } else {
    selectWord({ side, position }, true);
  }
}

function selectWord(word, joins = false) {
  [selected, isJoining] = [word, joins];
  byId("word").hidden = !word;
  byId("guide").hidden = Boolean(word);
  latticePicture = "";
  for (const id of ["explanation", "word-lattice"]) byId(id).replaceChildren();
  if (word) {
    byId("word-title").textContent = view[word.side][word.position];
    byId("word-place").textContent = `${word.side} word ${word.position}`;
    revealWord(word.side, word.position);
  }
  pointAt();
  showUsualHint();
  explainSelected();
}

function explainSelected() {
  if (!selected) return;
  const question = { pair: view.pair, draft: view.draft, ...selected };
  const showIn = (id) => (problem) => byId(id).replaceChildren(html("p", { class: "notice" }, problem.message));
  const showPicture = ({ svg: picture }) => {
    latticePicture = picture;
    byId("word-lattice").replaceChildren(latticeImage(picture, "The lattice around the word"));
  };
  askExplanation(question, showExplanation, showIn("explanation"));
  askLattice(question, showPicture, showIn("word-lattice"));
}

// The rows are those of `fstalign explain`, whose second says which candidates are linked.
function showExplanation({ rows: [[, ...headings], ...rows], notes, verdict }) {
  const column = (index) => (rows[0][index + 1] === "yes" ? { class: "linked" } : {});
  const heading = (text, index) => {
    const words = text.split(/ \+ (?=\d+:)/).flatMap((each) => {
      const [, position, word] = each.match(/^(?:(\d+):)?(.*)$/s);
      return [" + ", html("bdi", {}, word), position && html("sub", {}, position)];
    });
    return html("th", { scope: "col", ...column(index) }, ...words.slice(1));
  };
  const row = ([label, ...cells]) => {
    const kind = label.startsWith("x ") ? "factor" : label.startsWith(" ") ? "part" : "";
    const name = label.replace(/^x /, "").trim();
    const head = html("th", { scope: "row", title: notes[name] ?? "" }, kind === "factor" && "× ", name);
    return html("tr", { class: kind }, head, ...cells.map((text, index) => html("td", column(index), text)));
  };
  const top = html("thead", {}, html("tr", {}, html("th"), ...headings.map(heading)));
  const table = html("table", {}, top, html("tbody", {}, ...rows.map(row)));
  byId("explanation").replaceChildren(html("p", { class: "verdict" }, verdict), html("div", { class: "scroller" }, table));
  byId("notes").replaceChildren(...Object.entries(notes).flatMap(([name, note]) => [html("dt", {}, name), html("dd", {}, note)]));
}

function enlargeLattice() {
  if (latticePicture) showLattice(latticePicture, "The lattice around the word", byId("lattice-key").textContent);
}
