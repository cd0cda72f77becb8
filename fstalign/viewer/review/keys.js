// Every command, with its keys. Buttons name theirs in data-command, and the help is made from this table.

const moveBy = (down, across) => () => moveCursor(cursor ? [cursor[0] + down, cursor[1] + across] : [0, 0]);
const atCursor = (act) => () => (cursor ? act() : moveCursor([0, 0]));
const markCursor = (choose) => atCursor(() => markLink(cursor, choose));
const selectAtCursor = (index) => atCursor(() => selectWord({ side: SIDES[index], position: cursor[index] }));

function cycle(select) {
  select.selectedIndex = (select.selectedIndex + 1) % select.length;
  select.dispatchEvent(new Event("change"));
}

function deselect() {
  cursor = null;
  grid.showCursor();
  selectWord(null);
}

const COMMANDS = {
  Links: {
    up: [["ArrowUp"], "Previous source word", moveBy(-1, 0)],
    down: [["ArrowDown"], "Next source word", moveBy(1, 0)],
    left: [["ArrowLeft"], "Previous target word", moveBy(0, -1)],
    right: [["ArrowRight"], "Next target word", moveBy(0, 1)],
    nextLink: [["J"], "Next link", () => moveToLink(1)],
    previousLink: [["K"], "Previous link", () => moveToLink(-1)],
    toggle: [["Space"], "Add or remove the link", markCursor(toggled)],
    force: [["F"], "Force it", markCursor(() => "forced")],
    forbid: [["X"], "Forbid it", markCursor(() => "forbidden")],
    possible: [["P"], "Mark it possible", markCursor(toggledPossible)],
    clear: [["Backspace", "Delete"], "Clear its mark", markCursor(() => undefined)],
  },
  "This pair": {
    undo: [["U", "Ctrl Z"], "Undo", () => undoOrRedo("undo")],
    redo: [["Y", "Ctrl Shift Z"], "Redo", () => undoOrRedo("redo")],
    reset: [["R"], "Reset to the model's links", resetPair],
    solving: [["A"], "Solve again, on or off", () => byId("solving").click()],
    grammar: [["G"], "Next grammar", () => cycle(byId("grammar"))],
    source: [["S"], "Explain the source word", selectAtCursor(0)],
    target: [["T"], "Explain the target word", selectAtCursor(1)],
    enlarge: [["E"], "Enlarge its lattice", enlargeLattice],
    deselect: [["Escape"], "Select nothing", deselect],
    mirror: [["D"], "Both lines in one direction", () => byId("mirror").click()],
  },
  "The corpus": {
    accept: [["Enter"], "Accept, and go on", acceptPair],
    skip: [["N"], "Skip to the next pair", () => onThisPair(showNext)],
    back: [["B"], "Back to the last pair", goBack],
    withdraw: [["Shift W"], "Withdraw from the gold", withdrawPair],
    order: [["O"], "Change the order of pairs", () => cycle(byId("order"))],
    search: [["/"], "Search the corpus", () => openList(true)],
    accepted: [["V"], "View the accepted pairs", () => openList(false)],
    write: [["W"], "Type a pair", openWriting],
    learn: [["L"], "Learn", learn],
    help: [["?"], "Show these keys", () => byId("help").showModal()],
  },
};
const REPEATING = ["up", "down", "left", "right", "nextLink", "previousLink"];
const KEY_LABELS = { ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→", Escape: "Esc" };
const allCommands = Object.assign({}, ...Object.values(COMMANDS));

function runCommand(name) {
  if (view?.pair || (view && name in COMMANDS["The corpus"])) allCommands[name][2]();
}

function keyName({ key, code, ctrlKey, metaKey, shiftKey }) {
  // On a keyboard of another script, a letter's key is known by its place.
  const typed = /^[^ -~]/.test(key) && code.startsWith("Key") ? code.at(-1) : key;
  const isLetter = /^[a-z]$/i.test(typed);
  const name = isLetter ? typed.toUpperCase() : typed.replace(" ", "Space");
  return `${ctrlKey || metaKey ? "Ctrl " : ""}${shiftKey && isLetter ? "Shift " : ""}${name}`;
}

document.addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.altKey || document.querySelector("dialog[open]")) return;
  const key = keyName(event);
  const isControlsOwn = event.target.matches("select") || (event.target.matches("button, input, summary") && ["Enter", "Space"].includes(key));
  const name = Object.keys(allCommands).find((each) => allCommands[each][0].includes(key));
  if (!name || isControlsOwn) return;
  event.preventDefault();
  if (!event.repeat || REPEATING.includes(name)) runCommand(name);
});

document.addEventListener("click", (event) => {
  // A control that kept the focus after the mouse used it would take the next Enter for itself.
  if (event.pointerType && !event.target.closest("dialog, select")) document.activeElement.blur();
  const name = event.target.closest("[data-command]")?.dataset.command;
  if (name) runCommand(name);
});

for (const [group, commands] of Object.entries(COMMANDS)) {
  const line = ([keys, what]) =>
    html("p", {}, what, html("span", {}, ...keys.map((key) => html("kbd", {}, KEY_LABELS[key] ?? key))));
  byId("keys").append(html("div", {}, html("h3", {}, group), ...Object.values(commands).map(line)));
}
