// Asking the server, and telling the user how it went.

const TOAST_MILLISECONDS = 2500;

async function ask(action, message = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(message) };
  const response = await fetch(`/${action}${location.search}`, request).catch(() => null);
  if (response?.ok) return response.json();
  if (!response || response.status === 403) {
    throw new Error("The server has stopped, so this was not saved. Run fstalign review again, and open its new address.");
  }
  const { error = `the server could not do that (${response.statusText}).` } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error.replace(/^[a-z]+ /, capitalised)), { isConflict: response.status === 409 });
}

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Changes run one after another, so that quick clicks each build on the one before.
let lastTurn = Promise.resolve();
let turnsWaiting = 0;

function inTurn(task) {
  const count = (step) => document.body.classList.toggle("waiting", (turnsWaiting += step) > 0);
  count(1);
  lastTurn = lastTurn
    .then(() => {
      if (byId("toast").matches(".problem")) byId("toast").hidden = true;
      return task();
    })
    .catch(showProblem)
    .finally(() => count(-1));
}

// For questions whose answers may come out of order. Only the latest of them is answered.
function latestOnly(action) {
  let latest = 0;
  return (message, onAnswer, onProblem = showProblem) => {
    const own = ++latest;
    ask(action, message).then(
      (answer) => own === latest && onAnswer(answer),
      (problem) => own === latest && onProblem(problem),
    );
  };
}

let toastTimer;

// A problem stays until the next change.
function showToast(text, isProblem = false) {
  clearTimeout(toastTimer);
  Object.assign(byId("toast"), { textContent: text, className: isProblem ? "problem" : "", hidden: false });
  if (!isProblem) toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MILLISECONDS);
}

const showProblem = (problem) => showToast(problem.message, true);
