// Helpers for the other scripts, which share one scope. Words enter the page only as text nodes.

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const whole = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const percent = (share, digits = 1) => (Number.isFinite(share) ? `${(100 * share).toFixed(digits)}%` : "–");

const scriptDirection = (words) => (html("span", { dir: "auto" }, words.join(" ")).matches(":dir(rtl)") ? "rtl" : "ltr");

// Each word is isolated, so the order on screen is the order of positions, from whichever end the script starts.
function sentence(words, side, isFound = () => false) {
  const shown = words.map((word) => html("bdi", isFound(word) ? { class: "found" } : {}, word));
  const attributes = { class: `sentence ${side}`, dir: scriptDirection(words) };
  return html("p", attributes, ...shown.flatMap((word) => [" ", word]).slice(1));
}

function closeOnClickOutside(dialog) {
  dialog.addEventListener("click", ({ clientX: x, clientY: y, target }) => {
    const box = dialog.getBoundingClientRect();
    if (target === dialog && (x < box.left || x > box.right || y < box.top || y > box.bottom)) dialog.close();
  });
}
