// A lattice's picture, and the dialog that shows it large. It is an image, in which nothing can run.

function latticeImage(picture, alt) {
  const image = html("img", { src: URL.createObjectURL(new Blob([picture], { type: "image/svg+xml" })), alt });
  image.addEventListener("load", () => URL.revokeObjectURL(image.src));
  return image;
}

function showLattice(picture, title, note) {
  byId("lattice-title").textContent = title;
  byId("lattice-note").textContent = note;
  byId("lattice-picture").replaceChildren(latticeImage(picture, title));
  byId("lattice").showModal();
}

byId("fit").addEventListener("change", ({ target }) => byId("lattice-picture").classList.toggle("fit", target.checked));
closeOnClickOutside(byId("lattice"));
