// Starts the site's search and map. The report's scripts come before this one. Every page can be read without them.

const NAVY = "#17324d"; // With SOFT, the colours of the text in a saved map.
const SOFT = "#5a6673";

function openArea(depth, area) {
  const { folder, pages, codes } = DATA.levels[depth];
  location.href = `${DATA.root}${folder}/${pages[area] ?? codes[area]}.html`;
}

function startExplorer() {
  const map = DATA.hasMap && new Choropleth(byId("map"), openArea);
  const choose = (id, list, name) => list[setChoices(byId(id), list.map((each, at) => [at, name(each)]))];
  const show = () => {
    const view = choose("view-series", DATA.views, ({ title }) => title);
    const { depth, mapped, measures } = choose("view-level", view.levels, (level) => capitalise(DATA.levels[level.depth].plural));
    const { title, isChange, decimals, values, lists } = choose("view-measure", measures, ({ name }) => name);
    const subject = `${view.title}: ${DATA.levels[depth].plural}`;
    fill(byId("view-title"), subject);
    fill(byId("view-note"), title);
    fill(byId("view-lists"), lists.map((list) => list.rows.length > 0 && html("div", {}, html("h4", {}, list.title), html("ol", {},
      list.rows.map(({ name, link, text }) => html("li", {}, html("a", { href: link }, name), html("span", { class: "n" }, text)))))));
    if (map) map.node.hidden = !mapped;
    if (!mapped) return;
    const figures = values.map((value) => value ?? NaN);
    const scale = isChange ? divergingScale(figures, PALETTES.change, { sides: ["Fell", "Rose"] }) : sequentialScale(figures);
    map.paint(depth, figures, scale, (area) => (isChange ? percent(figures[area]) : number(figures[area], decimals)), title, subject);
  };
  byId("explorer").addEventListener("change", show);
  show();
}

for (const node of document.querySelectorAll("[data-scripted]")) node.hidden = false;
new AreaSearch(openArea);
if (byId("explorer")) startExplorer();
addEventListener("pagehide", hideTip);
document.body.dataset.ready = "";
