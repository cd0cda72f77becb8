// The dialogs that lead to a pair: search, the accepted pairs, and typing one.

const TYPING_PAUSE_MILLISECONDS = 150;
const askList = latestOnly("pairs");
let searchTimer;
let opensFirst = false; // Enter was pressed before the answer came.

function openList(isSearch) {
  byId("list-title").textContent = isSearch ? "Search the corpus" : "Accepted pairs";
  byId("query").hidden = !isSearch;
  byId("rows").replaceChildren();
  byId("list").showModal();
  byId("query").select();
  opensFirst = false;
  listPairs(0);
}

function listPairs(first) {
  const query = byId("query").hidden ? null : byId("query").value;
  const showRows = ({ total, rows }) => {
    if (!first) byId("rows").replaceChildren();
    byId("rows").append(...rows.map(listRow));
    byId("list-count").textContent = query?.trim() === "" ? "" : counted(total, "pair");
    byId("more").hidden = byId("rows").children.length >= total;
    if (query === null || first) byId("rows").children[first]?.focus();
    if (opensFirst) byId("rows").firstChild?.click();
    opensFirst = false;
  };
  askList({ query, first }, showRows, (problem) => (byId("list-count").textContent = problem.message));
}

function listRow(row) {
  const tick = row.is_accepted && html("span", { class: "tick" }, "✓ accepted");
  const place = html("span", { class: "quiet small" }, row.line ? whole(row.line) : "typed", tick);
  const sentences = SIDES.map((side) => sentence(row[side], side, (word) => row.found.includes(word)));
  const button = html("button", { class: "row" }, place, html("div", {}, ...sentences));
  button.addEventListener("click", () => {
    byId("list").close();
    inTurn(async () => showPair(await ask("open", row.open)));
  });
  return button;
}

byId("query").addEventListener("input", () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(() => listPairs(0), TYPING_PAUSE_MILLISECONDS);
});
byId("more").addEventListener("click", () => listPairs(byId("rows").children.length));
byId("list").addEventListener("keydown", (event) => {
  if (event.isComposing) return;
  const stops = [byId("query"), ...byId("rows").children, byId("more")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Escape") {
    byId("list").close(); // A search box would take the first Escape to empty itself.
  } else if (event.key === "Enter" && event.target === byId("query")) {
    clearTimeout(searchTimer);
    opensFirst = true;
    listPairs(0);
  } else {
    return;
  }
  event.preventDefault();
});

function openWriting() {
  byId("write-problem").hidden = true;
  byId("write").showModal();
}

byId("write-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const text = Object.fromEntries(new FormData(event.target));
  inTurn(async () => {
    try {
      showPair(await ask("open", { text }));
      byId("write").close();
    } catch (problem) {
      Object.assign(byId("write-problem"), { textContent: problem.message, hidden: false });
    }
  });
});
