// Changing the pair, and going from one pair to another. The page shows a change only once it is on disk.

const MOST_STEPS = 100;
let steps = { undo: [], redo: [] }; // Earlier and undone drafts of this pair.
let visited = []; // The pairs that Back returns to.

const tokensOf = (pair) => JSON.stringify([pair?.source, pair?.target]);

// A reload finds the tab where it was, with its undo.
function rememberTab() {
  const { pair, reason } = view;
  sessionStorage.setItem("tab", JSON.stringify({ pair, reason, steps, visited }));
}

function showPair(answer, { isBack = false } = {}) {
  if (view && tokensOf(view.pair) !== tokensOf(answer.pair)) {
    steps = { undo: [], redo: [] };
    if (view.pair && !isBack) visited = [...visited, view.pair].slice(-MOST_STEPS);
  }
  [view, cursor, selected, isJoining] = [answer, null, null, false];
  document.querySelector("main").hidden = !view.pair;
  byId("finished").hidden = Boolean(view.pair);
  rememberTab();
  if (!view.pair) return showStatus();
  showWords();
  showLinks();
  selectWord(null);
  for (const id of ["lines-scroller", "grid"]) byId(id).scrollLeft = 0;
  scrollTo(0, 0);
}

// A key that was pressed while one pair was on show must not act on the next.
function onThisPair(task) {
  const tokens = tokensOf(view.pair);
  inTurn(() => view.pair && tokens === tokensOf(view.pair) && task());
}

// Gives nothing if the pair was changed elsewhere, and the user chooses that version.
async function save(action, message) {
  const request = { pair: view.pair, revision: view.revision, ...message };
  try {
    return await ask(action, request);
  } catch (problem) {
    if (!problem.isConflict) throw problem;
    const dialog = Object.assign(byId("conflict"), { returnValue: "" });
    dialog.showModal();
    await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
    if (dialog.returnValue === "mine") return ask(action, { ...request, overwrite: true });
    showPair(await ask("open", { pair: view.pair }));
  } finally {
    if (view.pair) showStatus(); // A control that was refused goes back to how it was.
  }
}

// `link` is the one that the user changed. `undoing` names the list of steps that the draft comes from.
async function replaceDraft(draft, { solve = false, link, undoing } = {}) {
  const before = view.draft;
  const answer = await save("edit", { draft, solve });
  if (!answer) return;
  if (undoing) steps[undoing].pop();
  else steps.redo = [];
  const other = undoing === "undo" ? "redo" : "undo";
  steps[other] = [...steps[other], before].slice(-MOST_STEPS);
  view = { ...answer, reason: view.reason };
  rememberTab();
  const lacking = (links, others) => links.filter((each) => !holds(others, each) && !(link && holds([link], each)));
  const changes = { added: lacking(view.draft.links, before.links), gone: lacking(before.links, view.draft.links) };
  showLinks(changes);
  describeChanges(link, changes);
  explainSelected();
}

function describeChanges(link, { added, gone }) {
  const effects = [added.length && `${counted(added.length, "link")} added`, gone.length && `${counted(gone.length, "link")} removed`];
  const effect = effects.filter(Boolean).join(", ");
  if (link) showHint(linkName(link), ` is ${markOf(link) ?? "left to the model"}.`, effect && ` Solved again: ${effect}.`);
  else showHint(effect ? `${effect}.` : "The links are the same.");
}

// `choose` gives the link's new mark, or nothing to clear it. It is asked only once earlier changes are done.
function markLink(link, choose) {
  [cursor, isJoining] = [link, false];
  onThisPair(() => {
    const [mark, draft] = [choose(link), { ...view.draft }];
    for (const name of MARKS) draft[name] = draft[name].filter((each) => !holds([link], each));
    if (mark) draft[mark].push(link);
    return replaceDraft(draft, { solve: draft.is_solving, link });
  });
}

const toggled = (link) => (holds(view.draft.links, link) ? "forbidden" : "forced");
const toggledPossible = (link) => (markOf(link) === "possible" ? undefined : "possible");
const clickLink = (link, isPossible) => markLink(link, isPossible ? toggledPossible : toggled);

const undoOrRedo = (undoing) => onThisPair(() => steps[undoing].length && replaceDraft(steps[undoing].at(-1), { undoing }));
const resetPair = () => onThisPair(() => replaceDraft({}, { solve: true }));
const setSolving = (isOn) => onThisPair(() => replaceDraft({ ...view.draft, is_solving: isOn }, { solve: isOn }));
const setGrammar = (grammar) => onThisPair(() => replaceDraft({ ...view.draft, grammar, is_solving: true }, { solve: true }));

async function changeGold(action, message) {
  const answer = await save(action, { draft: view.draft });
  if (!answer) return false;
  Object.assign(view, answer);
  showStatus();
  showToast(`${placeOf(view.pair)} ${message} ${facts.gold}`);
  return true;
}

const showNext = async () => showPair(await ask("advance", { pair: view.pair, order: byId("order").value }));
const acceptPair = () => onThisPair(async () => (await changeGold("accept", "is saved in")) && showNext());
const withdrawPair = () => onThisPair(() => view.status !== "new" && changeGold("withdraw", "is taken out of"));

function goBack() {
  inTurn(async () => {
    if (!visited.length) return;
    const answer = await ask("open", { pair: visited.at(-1) });
    visited.pop();
    showPair(answer, { isBack: true });
  });
}
