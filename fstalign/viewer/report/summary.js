// The figures for the whole corpus, and what the page holds of it.

const DIRECTIONS = {
  both: { name: "both directions", words: "the words of both sides" },
  forward: { name: "the forward direction only", words: "its target words" },
  reverse: { name: "the reverse direction only", words: "its source words" },
};

function showSummary(report) {
  const { summary } = report;
  const direction = DIRECTIONS[report.direction];
  document.title = `${report.corpus} · fstalign report`;
  byId("corpus").textContent = report.corpus;
  byId("model").textContent =
    `Recipe ${report.recipe}, trained on ${counted(report.trained_pairs, "pair")}; ${direction.name}.`;
  byId("confidence-words").textContent = direction.words;
  showFigures("figures", {
    pairs: whole(summary.pairs),
    links: whole(summary.links),
    "median confidence": percent(summary.median_confidence),
    words: whole(summary.words[0] + summary.words[1]),
    "source words unaligned": percent(summary.unaligned_words[0] / summary.words[0]),
    "target words unaligned": percent(summary.unaligned_words[1] / summary.words[1]),
  });
  if (summary.scores) showScores(summary.scores);
  byId("skipped").append(...summary.skipped.map(skippedNotice));
  showHistogram(summary.histogram);
  byId("selection").textContent = selectionText(report);
  if (report.why_no_lattices) {
    byId("no-lattices").hidden = false;
    byId("no-lattices").textContent = `This page has no lattices: ${report.why_no_lattices}`;
  }
}

function showFigures(id, figures) {
  for (const [name, value] of Object.entries(figures)) {
    byId(id).append(html("div", {}, html("dt", {}, name), html("dd", {}, value)));
  }
}

function showScores({ pairs, aer, precision, recall }) {
  byId("gold").hidden = false;
  byId("gold-title").textContent = `Against gold, in ${counted(pairs, "pair")}`;
  showFigures("scores", {
    "alignment error rate (AER)": percent(aer, 2),
    precision: percent(precision, 2),
    recall: percent(recall, 2),
  });
}

function skippedNotice({ cause, pairs, first_lines }) {
  const lines = `${pairs === 1 ? "line" : "lines"} ${first_lines.join(", ")}${pairs > first_lines.length ? ", …" : ""}`;
  const text = `${counted(pairs, "pair")} with ${cause}: no links, and left out of the word and confidence figures`;
  return html("p", { class: "notice" }, `${text} (${lines}).`);
}

function showHistogram(counts) {
  const tallest = Math.max(...counts);
  const short = new Intl.NumberFormat("en", { notation: "compact" });
  const edge = (bin) => percent(bin / counts.length, 0);
  counts.forEach((count, bin) => {
    const title = `${counted(count, "pair")} from ${edge(bin)} to ${edge(bin + 1)}`;
    const bar = count && html("div", { class: "bar", style: `height: max(1px, ${(100 * count) / tallest}%)` });
    byId("histogram").append(html("div", { class: "bin", title }, count && short.format(count), bar));
  });
}

function selectionText({ cards, summary }) {
  const aligned = summary.histogram.reduce((sum, count) => sum + count);
  if (!aligned) return "No pair could be aligned, so there are none to show.";
  if (cards.length === aligned) return `This page holds every aligned pair (${whole(aligned)}), and search covers them all.`;
  const held = (reason) => cards.filter((card) => card.reason === reason).length;
  const [worst, unsure, spread] = ["worst", "unsure", "spread"].map(held);
  const groups = [
    worst && `the ${whole(worst)} with the highest AER against gold`,
    unsure && `the ${whole(unsure)} least confident${worst ? " of the rest" : ""}`,
    spread && `${whole(spread)} spread evenly through the corpus, to show ordinary pairs`,
  ].filter(Boolean);
  return (
    `To stay small, this page holds ${whole(cards.length)} of the ${whole(aligned)} aligned pairs` +
    `${groups.length ? ": " : ""}${groups.join("; ")}. A repeated pair is shown once. ` +
    "Search and order cover only these pairs. For more, raise --pairs."
  );
}
