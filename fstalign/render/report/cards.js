// One pair's card.

function cardElement(card, report, terms) {
  const { errors } = card;
  const isCut = Math.max(card.source.length, card.target.length) > report.longest_grid;
  return html(
    "article",
    { class: "card panel", "data-line": card.line },
    html(
      "header",
      {},
      html("h3", {}, `Line ${card.line}`),
      html("span", { class: "badge" }, `confidence ${percent(card.confidence, 0)}`),
      errors &&
        html(
          "span",
          { class: errors.aer ? "badge errors" : "badge" },
          `AER ${percent(errors.aer, 0)}: ${errors.wrong} wrong, ${errors.missed} missed`,
        ),
      html("span", { class: "badge" }, `${percent(card.unaligned, 0)} unaligned`),
      card.lattice && latticeButton(card, report),
    ),
    sentence(card.source, "source", terms),
    sentence(card.target, "target", terms),
    isCut &&
      html(
        "p",
        { class: "notice" },
        `This pair has ${whole(card.source.length)} and ${whole(card.target.length)} words. ` +
          `The grid shows at most the first ${report.longest_grid} of each side.`,
      ),
    html("div", { class: "scroller" }, new Grid(card, report.longest_grid).element()),
    card.lattice_note && html("p", { class: "quiet" }, `No lattice: ${card.lattice_note}`),
  );
}

function latticeButton(card, report) {
  const button = html("button", {}, "Lattice");
  button.addEventListener("click", () => showLattice(card, report));
  return button;
}

// Each word is isolated, so the order on screen is the order of positions, from whichever end the script starts.
function sentence(words, side, terms) {
  const probe = html("span", { dir: "auto" }, words.join(" "));
  const shown = words.map((word) =>
    html("bdi", terms.some((term) => folded(word).includes(term)) ? { class: "found" } : {}, word),
  );
  const dir = probe.matches(":dir(rtl)") ? "rtl" : "ltr";
  return html("p", { class: `sentence ${side}`, dir }, ...shown.flatMap((word) => [" ", word]).slice(1));
}

const folded = (text) => text.normalize().toLowerCase();
