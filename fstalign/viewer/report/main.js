// Order and search, and cards made only as the reader nears them.

const CARDS_A_STEP = 12;
const faults = ({ errors }) => (errors ? errors.wrong + errors.missed : 0);
const ORDERS = {
  worst: (a, b) => (b.errors?.aer ?? -1) - (a.errors?.aer ?? -1) || faults(b) - faults(a) || a.confidence - b.confidence,
  unsure: (a, b) => a.confidence - b.confidence,
  sure: (a, b) => b.confidence - a.confidence,
  unaligned: (a, b) => b.unaligned - a.unaligned,
  line: (a, b) => a.line - b.line,
};

const report = JSON.parse(await unpacked(byId("content").textContent));
for (const card of report.cards) card.text = folded([...card.source, ...card.target].join(" "));
let terms = [];
let waiting = [];

function listCards() {
  terms = folded(byId("search").value).split(/\s+/).filter(Boolean);
  waiting = report.cards
    .filter((card) => terms.every((term) => term === `#${card.line}` || card.text.includes(term)))
    .sort(ORDERS[byId("order").value]);
  const held = `${counted(report.cards.length, "pair")} in this page`;
  byId("count").textContent = terms.length ? `${whole(waiting.length)} of the ${held}` : held;
  byId("tooltip").hidden = true;
  byId("cards").replaceChildren();
  showMoreCards();
}

function showMoreCards() {
  byId("cards").append(...waiting.splice(0, CARDS_A_STEP).map((card) => cardElement(card, report, terms)));
  byId("more").hidden = !waiting.length;
}

showSummary(report);
if (!report.summary.scores) {
  for (const node of document.querySelectorAll(".with-gold, option[value=worst]")) node.remove();
}
byId("search").addEventListener("input", listCards);
byId("order").addEventListener("change", listCards);
byId("more").addEventListener("click", showMoreCards);
new IntersectionObserver((entries) => entries.at(-1).isIntersecting && showMoreCards(), { rootMargin: "300px" }).observe(
  byId("more"),
);
listCards();
