// One pair's card.

function cardElement(card, report, terms) {
  const { errors } = card;
  const isFound = (word) => terms.some((term) => folded(word).includes(term));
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
    ...sentencesWithVerdicts(card, isFound),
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

// A word that is clicked, or reached with Tab, has its verdict shown under the two sentences.
function sentencesWithVerdicts(card, isFound) {
  const verdict = html("p", { class: "verdict", role: "status", hidden: "" });
  const sentences = ["source", "target"].map((side) => sentence(card[side], side, isFound));
  sentences.forEach(({ children }, side) =>
    [...children].forEach((word, position) => {
      word.tabIndex = 0;
      word.addEventListener("focus", () => {
        word.closest(".card").querySelector(".explained")?.classList.remove("explained");
        word.classList.add("explained");
        Object.assign(verdict, { hidden: false, textContent: card.verdicts[side][position] });
      });
    }),
  );
  return [...sentences, verdict];
}

function latticeButton(card, report) {
  const button = html("button", {}, "Lattice");
  button.addEventListener("click", async () =>
    showLattice(
      await unpacked(card.lattice),
      `${report.direction === "reverse" ? "Reverse" : "Forward"} lattice of line ${card.line}`,
      `Built from the choices with at least ${percent(Math.exp(-report.beam))} of their word's best posterior, ` +
        "so its figures can differ a little from the grid's. For other views, use fstalign draw.",
    ),
  );
  return button;
}

const folded = (text) => text.normalize().toLowerCase();

function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}
