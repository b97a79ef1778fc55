// Building elements. Text is only ever added as text, so a name cannot become markup.

const byId = (id) => document.getElementById(id);

function initialise(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  return fill(node, children);
}

// Replaces a node's children. Lists are flattened, and false or empty values are skipped.
function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

const html = (name, attributes = {}, ...children) => initialise(document.createElement(name), attributes, children);

const svg = (name, attributes = {}, ...children) =>
  initialise(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

const tag = (text, className = "caution") => [" ", html("span", { class: `tag ${className}` }, text)];

const simulatedTag = () => DATA.simulated && tag("simulated");

// Marks figures that are a draft, or have been withdrawn.
const statusTag = () => !IS_PUBLISHED && tag(DATA.status);

// The label that the reader last chose in each menu, by the menu's id. It outlasts a series that lacks the choice.
const menuChoices = new Map();

// Gives a menu its [value, label] choices, and returns the chosen value: the same as before if it is still there.
// A menu with nothing to choose between is hidden.
function setChoices(select, choices, fallback = choices[0]?.[0]) {
  const before = menuChoices.get(select.id) ?? select.selectedOptions[0]?.textContent;
  const chosen = choices.find(([, label]) => String(label) === before)?.[0] ?? fallback;
  fill(select, choices.map(([value, label]) => html("option", { value }, String(label))));
  select.value = chosen;
  select.closest("label").hidden = choices.length < 2;
  return chosen;
}

// Empties the menus in a container, so that setChoices gives each the reader's choice, or else its default.
function resetMenus(container) {
  for (const select of container.querySelectorAll("select")) fill(select);
}

function showTip(event, title, text) {
  const tip = fill(byId("tip"), html("b", {}, title), text);
  tip.hidden = false;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 8)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}
