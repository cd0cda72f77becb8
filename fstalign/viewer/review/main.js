// Starting the page, and its settings.

let facts; // What the server says of the corpus and its files.

function layOutAgain() {
  if (!view?.pair) return;
  showWords();
  showLinks();
}

function onChange(id, act) {
  byId(id).addEventListener("change", ({ target }) => {
    act(target);
    if (target.matches("select")) target.blur(); // It would take the keys for itself.
  });
}

onChange("solving", ({ checked }) => setSolving(checked));
onChange("grammar", ({ value }) => setGrammar(value));
onChange("order", ({ value }) => sessionStorage.setItem("order", value));
onChange("mirror", ({ checked }) => {
  sessionStorage.setItem("mirror", checked);
  layOutAgain();
});
addEventListener("resize", layOutAgain);
for (const dialog of document.querySelectorAll("#list, #write, #learn, #help")) closeOnClickOutside(dialog);

inTurn(async () => {
  const tab = JSON.parse(sessionStorage.getItem("tab")) ?? { steps, visited };
  facts = await ask("start", { pair: tab.pair });
  ({ steps, visited } = tab);
  document.title = `${facts.corpus} · fstalign review`;
  byId("corpus").textContent = `${facts.corpus} · ${counted(facts.pairs, "pair")} · recipe ${facts.recipe}`;
  byId("grammar").append(...facts.grammars.map((name) => html("option", { value: name }, name)));
  byId("order").value = sessionStorage.getItem("order") ?? facts.orders[0];
  // Between lines that run opposite ways, every link would cross every other.
  byId("mirror").checked = sessionStorage.getItem("mirror") !== "false";
  showPair({ reason: tab.reason, ...facts.view });
});
