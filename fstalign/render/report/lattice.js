// A pair's lattice, in a dialog. It is shown as an image, in which nothing can run.

async function showLattice(card, report) {
  const picture = new Blob([await unpacked(card.lattice)], { type: "image/svg+xml" });
  const image = html("img", { src: URL.createObjectURL(picture), alt: `The lattice of line ${card.line}` });
  const direction = report.direction === "reverse" ? "Reverse" : "Forward";
  byId("lattice-title").textContent = `${direction} lattice of line ${card.line}`;
  byId("lattice-note").textContent =
    `Built from the choices with at least ${percent(Math.exp(-report.beam))} of their word's best posterior, ` +
    "so its figures can differ a little from the grid's. For other views, use fstalign draw.";
  byId("lattice-picture").replaceChildren(image);
  byId("lattice").addEventListener("close", () => URL.revokeObjectURL(image.src), { once: true });
  byId("lattice").showModal();
}

byId("fit").addEventListener("change", ({ target }) => byId("lattice-picture").classList.toggle("fit", target.checked));
byId("lattice").addEventListener("click", ({ clientX: x, clientY: y, target }) => {
  const box = target.getBoundingClientRect();
  const isOutside = x < box.left || x > box.right || y < box.top || y > box.bottom;
  if (target === byId("lattice") && isOutside) target.close();
});
