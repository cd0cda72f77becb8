// Learning from the accepted pairs: its progress, and how much it gained.

const POLL_MILLISECONDS = 200;
const VERDICTS = {
  better: "Tuning helps.",
  worse: "Tuning does harm on these pairs. Accept more, and check that they follow one style.",
  unclear: "There are too few pairs to tell whether a difference of this size is more than chance.",
};
let isLearning = false;

async function learn() {
  if (!byId("learn").open) byId("learn").showModal();
  if (isLearning) return;
  isLearning = true;
  const show = (...parts) => byId("learning").replaceChildren(...parts.filter(Boolean));
  show(html("progress"));
  try {
    await lastTurn; // A pair that is still being accepted counts too.
    let progress = await ask("learn");
    while (progress.state === "running") {
      const { done, steps: total } = progress;
      const doing = done + 1 < total ? `Tuning without part ${done + 1} of ${total - 1}, to score that part…` : "Tuning on all the pairs…";
      show(html("p", {}, doing), html("progress", { value: done, max: total }));
      await new Promise((later) => setTimeout(later, POLL_MILLISECONDS));
      progress = await ask("learning");
    }
    if (progress.state !== "done") throw new Error(capitalised(progress.error));
    show(...learnedParts(progress));
  } catch (problem) {
    show(html("p", { class: "notice" }, problem.message));
  }
  isLearning = false;
  if (!byId("learn").open) byId("learn").showModal();
}

function learnedParts({ pairs, judgement, is_used: isUsed }) {
  const tooFew = `There are too few pairs to tell whether tuning helps. That takes at least ${facts.fewest_to_tell}, and usually more.`;
  const use = isUsed ? "The page uses it from the next pair on." : "The page goes on with the model that it started with.";
  return [
    judgement && html("p", { class: "quiet" }, `Alignment error rate on the ${whole(pairs)} accepted pairs, each scored by a model that was tuned without it:`),
    judgement && errorBars(judgement),
    html("p", { id: "verdict", class: judgement?.verdict === "better" ? "" : "notice" }, judgement ? VERDICTS[judgement.verdict] : tooFew),
    html("p", {}, `A model tuned on ${counted(pairs, "pair")} is saved. ${use} To align with it:`),
    html("code", {}, `fstalign align CORPUS -m ${facts.output}`),
  ];
}

function errorBars({ before, after, verdict }) {
  const bar = (name, error, kind) => {
    const meter = html("div", { class: `meter ${kind}` });
    meter.style.width = percent(error / Math.max(before, after, 0.001));
    return [html("span", {}, name), html("div", {}, meter), html("b", {}, percent(error))];
  };
  return html("div", { id: "errors" }, ...bar("Untuned", before, ""), ...bar("Tuned", after, verdict));
}
