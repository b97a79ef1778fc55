// Every area of a level in one table, which sorts by any column and filters by name or by the area around them.

const ROWS_AT_A_TIME = 500; // More follow as the reader scrolls.
const MOST_PRINTED_ROWS = 20000;
const MOST_PARENTS = 5000; // A level with more is left out of the menu, though the filter still finds its names.
const BY_NAME = { key: "name", sign: 1 };
const ASCENDING_FIRST = ["name", "rank", "growthRank"]; // Other columns start with the largest.
const compareNaturally = new Intl.Collator("en", { numeric: true, sensitivity: "base" }).compare;

// Returns the rank of each value. The largest is first, and values that differ only by floating-point error share a rank.
function ranksOf(values) {
  const [ranks, sorted] = [new Map(), sortedFinite(values).reverse()];
  let larger = 0;
  for (const value of sorted) {
    while (sorted[larger] - value > 1e-14 * Math.abs(value)) larger++;
    ranks.set(value, larger + 1);
  }
  return values.map((value) => ranks.get(value) ?? NaN);
}

class AreaTable {
  // `pick` is called with an area that the reader chooses, and `sorted` when the reader changes the order.
  constructor(pick, sorted = () => {}) {
    Object.assign(this, { pick, sorted, order: BY_NAME, node: byId("all-table") });
    byId("all").addEventListener("change", ({ target }) => target.matches("select") && this.draw());
    byId("all-filter").addEventListener("input", () => this.list());
    byId("all-more").addEventListener("click", () => this.extend(Infinity));
    this.node.addEventListener("scroll", () => {
      if (this.node.scrollTop + 3 * this.node.clientHeight > this.node.scrollHeight) this.extend(this.count + ROWS_AT_A_TIME);
    });
    addEventListener("beforeprint", () => this.body && this.extend(MOST_PRINTED_ROWS));
  }

  // The order as text, such as "-now" for the largest first. It is empty for the order by name.
  get sorting() {
    const { key, sign } = this.order;
    return key === "name" && sign > 0 ? "" : `${sign < 0 ? "-" : ""}${key}`;
  }

  set sorting(text) {
    this.order = text ? { key: text.replace(/^-/, ""), sign: text.startsWith("-") ? -1 : 1 } : BY_NAME;
  }

  show(series) {
    this.series = series;
    resetMenus(byId("all"));
    this.draw();
  }

  // Works out every area's figures and ranks, for the level, category and year that the menus give.
  draw() {
    const { series } = this;
    const depth = setChoices(byId("all-level"), levelChoices(series), preferredDepths(series)[0]);
    byId("all").hidden = depth === undefined || series.backTest;
    this.body = undefined;
    if (byId("all").hidden) return;
    const block = series.blocks[depth];
    const category = setChoices(byId("all-category"), categoryChoices(series, block), block.categories.length > 1 && !series.rate ? ALL : 0);
    const years = series.publishedYears.filter((year) => block.years.includes(year));
    const year = setChoices(byId("all-year"), years.map((each) => [each, each]), series.latestYear);
    const figures = changesIn(series, block, category, year);
    const rows = DATA.levels[depth].codes.map((_, area) => ({ area, name: areaName(depth, area), ...figures(area) }));
    for (const [key, of] of [["rank", "now"], ["growthRank", "censusPercent"]]) ranksOf(rows.map((row) => row[of])).forEach((rank, at) => (rows[at][key] = rank));
    const columns = this.columnsOf(baseOf(series, block, category, year), year).filter(([key]) => key === "now" || rows.some((row) => Number.isFinite(row[key])));
    const label = block.categories[category];
    const parents = parentsOf(depth);
    const parent = parents[setChoices(byId("all-within"), [[-1, "Anywhere"], ...parents.map(({ name }, at) => [at, name])])];
    Object.assign(this, { depth, rows, columns, label, parent, total: rows.length > 1 && this.whole(label, year) });
    this.list();
  }

  // Lists the rows that pass the filters, in order and from the top.
  list() {
    const { series, depth, rows, columns, parent, total } = this;
    const { level, plural, grouping, overlayNote } = DATA.levels[depth];
    const { key, sign } = (this.listedBy = columns.some(([each]) => each === this.order.key) || this.order.key === "name" ? this.order : BY_NAME);
    const query = byId("all-filter").value.trim();
    const words = searchable(query).split(/[\s,]+/).filter(Boolean);
    const passes = (row) => (!parent || parent.areas.has(row.area)) && words.every((word) => (row.text ??= filterText(depth, row.area)).includes(word));
    const unknown = (row) => Number.isNaN(row[key]);
    const byName = (a, b) => compareNaturally(a.name, b.name);
    this.listed = rows.filter(passes).sort((a, b) => unknown(a) - unknown(b) || (key === "name" ? sign * byName(a, b) : sign * (a[key] - b[key]) || byName(a, b)));

    const isFiltered = Boolean(parent || words.length);
    const scope = isFiltered && `${number(this.listed.length)} of ${number(rows.length)} ${plural}${parent ? `, within ${parent.name}` : ""}${words.length ? `, matching "${query}"` : ""}`;
    // On paper the head of the table is repeated on each page, so it also says what the figures are.
    const subject = html("tr", { class: "paper" }, html("td", { colspan: columns.length + 1 },
      `${series.title}${this.label ? ` (${this.label})` : ""}: ${scope || `all ${plural}`}`, statusTag(), simulatedTag()));
    this.body = html("tbody", {}, total && this.line(total, total.name, "official"));
    fill(this.node, html("table", { class: "compact" },
      html("thead", {}, subject, html("tr", {}, this.heading("name", capitalise(level)), columns.map(([each, title]) => this.heading(each, title)))), this.body));
    this.count = 0;
    this.extend(ROWS_AT_A_TIME);
    this.node.scrollTop = 0;
    fill(byId("all-count"), scope && `${scope}. Ranks are among all ${plural}.`,
      parent && grouping && ` A ${level} that lies partly there is given whole.`);
    fill(byId("all-note"), html("span", { class: "screen" }, "Choose a heading to sort by it. "),
      grouping && `The ${plural} need not add up to the whole. `, `${overlayNote} `, series.blocks[depth].leftOut, statusTag(), simulatedTag());
  }

  // Adds rows until there are `most`.
  extend(most) {
    const { depth, listed } = this;
    const link = ({ area, name }) => html("button", { class: "link", click: () => this.pick(depth, area) }, name, " ",
      html("span", { class: "soft" }, DATA.levels[depth + 1]?.codes.length > 1 ? parentName(depth, area) : ""));
    for (const row of listed.slice(this.count, most)) this.body.append(this.line(row, link(row)));
    this.count = Math.max(this.count, Math.min(most, listed.length));
    fill(byId("all-more"), `${number(this.count)} of ${number(listed.length)} are shown. `, html("span", { class: "screen" }, "Show all")).hidden = this.count === listed.length;
  }

  line(row, name, className = "") {
    return html("tr", { class: className }, html("th", { scope: "row" }, name),
      this.columns.map(([key, , write]) => html("td", { class: "n" }, key in row ? write(row[key]) : "")));
  }

  // Returns the row of the overall total: the top level's only area, or the sum of its areas. Rates are never summed.
  whole(label, year) {
    const top = DATA.levels.findLastIndex(({ grouping }) => !grouping);
    const [block, { codes, plural }] = [this.series.blocks[top], DATA.levels[top]];
    const category = label === undefined || (label === "" && block.categories?.length > 1) ? ALL : block.categories?.indexOf(label);
    if (!block.values || (category < 0 && label) || (this.series.rate && codes.length > 1)) return null;
    const parts = [...codes.keys()].map(changesIn(this.series, block, category, year));
    const sums = ["now", "census", "last"].map((key) => parts.reduce((total, part) => total + part[key], 0));
    return { name: codes.length > 1 ? `All ${plural}` : areaName(top, 0), ...changes(...sums) };
  }

  columnsOf(base, year) {
    const { series } = this;
    const [figure, change] = [false, true].map((signed) => (value) => number(value, series.decimals, signed));
    const sinceLast = [["lastChange", `Change since ${year - 1}`, change], ["lastPercent", `Percent since ${year - 1}`, percent]];
    return [
      ["now", datedFigure(series, year), figure],
      ["rank", "Rank", number],
      ["census", base.title, figure],
      ["censusChange", `Change since ${base.phrase}`, change],
      ["censusPercent", `Percent since ${base.phrase}`, percent],
      ["growthRank", "Rank by that percent", number],
      ...(year - 1 === series.projection?.launchYear ? [] : sinceLast),
    ];
  }

  heading(key, title) {
    const order = this.listedBy;
    const click = () => {
      this.order = { key, sign: order.key === key ? -order.sign : ASCENDING_FIRST.includes(key) ? 1 : -1 };
      this.list();
      this.node.querySelector("[aria-sort] button").focus({ preventScroll: true });
      this.sorted();
    };
    const sorted = order.key === key ? { "aria-sort": order.sign > 0 ? "ascending" : "descending" } : {};
    return html("th", { scope: "col", class: key === "name" ? "" : "n", ...sorted }, html("button", { click }, title));
  }
}

// Returns the levels above `depth` that can narrow a list of its areas: those of which most lie in one area, and not all in the same.
function filterDepths(depth) {
  const level = DATA.levels[depth];
  const isLarger = (upper) => 2 * level.codes.filter((_, area) => areasAround(depth, area, upper).length === 1).length >= level.codes.length;
  return (level.filterDepths ??= depthsAbove(depth).filter((upper) => DATA.levels[upper].codes.length > 1 && isLarger(upper)));
}

// Returns each larger area that has areas of `depth` in it, the highest level first, with a name that no other has.
function parentsOf(depth) {
  const parents = filterDepths(depth).filter((upper) => DATA.levels[upper].codes.length <= MOST_PARENTS).reverse().flatMap((upper) => {
    const { codes, level } = DATA.levels[upper];
    const hasParents = DATA.levels[upper + 1]?.codes.length > 1;
    const found = codes.map((code, at) => ({ name: (hasParents ? fullName : areaName)(upper, at), code: `${level} ${code}`, areas: new Set() }));
    for (const area of DATA.levels[depth].codes.keys()) for (const at of areasAround(depth, area, upper)) found[at].areas.add(area);
    return found.filter(({ areas }) => areas.size).sort((a, b) => compareNaturally(a.name, b.name));
  });
  const uses = new Map();
  for (const { name } of parents) uses.set(name, (uses.get(name) ?? 0) + 1);
  return parents.map(({ name, code, areas }) => ({ name: uses.get(name) > 1 ? `${name} (${code})` : name, areas }));
}

// Returns the text in which the filter looks: the area's name and code, and the names of the areas around it.
function filterText(depth, area) {
  const around = filterDepths(depth).flatMap((upper) => areasAround(depth, area, upper).map((at) => areaName(upper, at)));
  return searchable([areaName(depth, area), DATA.levels[depth].codes[area], ...around].join(" "));
}
