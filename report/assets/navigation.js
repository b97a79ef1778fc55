// What a narrow screen needs: the sections as a menu, and a cue on each table that is wider than the screen.

function foldSections(button) {
  const open = (isOpen) => button.setAttribute("aria-expanded", isOpen);
  document.addEventListener("click", ({ target }) => open(button.contains(target) && button.getAttribute("aria-expanded") !== "true"));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && open(false));
}

function markWideTables() {
  const containers = [...document.querySelectorAll(".scroll")];
  const wide = containers.map((node) => node.scrollWidth > node.clientWidth + 1);
  containers.forEach((node, at) => node.classList.toggle("overflows", wide[at]));
}

function watchWideTables() {
  addEventListener("resize", markWideTables);
  document.addEventListener("toggle", markWideTables, true);
  new MutationObserver(markWideTables).observe(document.querySelector("main"), { childList: true, subtree: true, attributeFilter: ["hidden"] });
  markWideTables();
}
