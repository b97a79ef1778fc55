// Every area of a level in one table, which sorts by any column.

const ROWS_AT_A_TIME = 200;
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
  constructor(pick) {
    this.pick = pick;
    byId("all").addEventListener("change", () => this.draw());
    byId("all-more").addEventListener("click", () => this.draw(this.most * 4));
  }

  show(series) {
    Object.assign(this, { series, order: { key: "name", sign: 1 } });
    for (const select of byId("all").querySelectorAll("select")) fill(select);
    this.draw();
  }

  draw(most = ROWS_AT_A_TIME) {
    const { series, order } = Object.assign(this, { most });
    const depth = setChoices(byId("all-level"), levelChoices(series));
    byId("all").hidden = depth === undefined || series.backTest;
    if (byId("all").hidden) return;
    const block = series.blocks[depth];
    const category = setChoices(byId("all-category"), categoryChoices(series, block), block.categories.length > 1 && !series.rate ? ALL : 0);
    const years = series.publishedYears.filter((year) => block.years.includes(year));
    const year = setChoices(byId("all-year"), years.map((each) => [each, each]), series.latestYear);
    const rows = DATA.levels[depth].codes.map((_, area) => ({ area, name: areaName(depth, area), ...this.figures(block, area, category, year) }));
    for (const [key, of] of [["rank", "now"], ["growthRank", "censusPercent"]]) ranksOf(rows.map((row) => row[of])).forEach((rank, at) => (rows[at][key] = rank));
    const unknown = (row) => Number.isNaN(row[order.key]);
    rows.sort((a, b) => unknown(a) - unknown(b) || (order.key === "name" ? order.sign * compareNaturally(a.name, b.name) : order.sign * (a[order.key] - b[order.key]) || compareNaturally(a.name, b.name)));

    const columns = this.columns(year).filter(([key]) => key === "now" || rows.some((row) => Number.isFinite(row[key])));
    const line = (row, name, className = "") => html("tr", { class: className }, html("th", { scope: "row" }, name), columns.map(([key, , write]) => html("td", { class: "n" }, key in row ? write(row[key]) : "")));
    const link = ({ area, name }) => html("button", { class: "link", click: () => this.pick(depth, area) }, name, " ",
      html("span", { class: "soft" }, DATA.levels[depth + 1]?.codes.length > 1 ? parentName(depth, area) : ""));
    const whole = rows.length > 1 && this.whole(block.categories[category], year);
    fill(byId("all-table"), html("table", { class: "compact" },
      html("thead", {}, html("tr", {}, this.heading("name", capitalise(DATA.levels[depth].level)), columns.map(([key, title]) => this.heading(key, title)))),
      html("tbody", {}, whole && line(whole, whole.name, "official"), rows.slice(0, most).map((row) => line(row, link(row))))));
    fill(byId("all-more"), `${number(most)} of ${number(rows.length)} are shown. Show more`).hidden = rows.length <= most;
    fill(byId("all-note"), "Choose a heading to sort by it. ",
      DATA.levels[depth].grouping && `The ${DATA.levels[depth].plural} need not add up to the whole. `, `${DATA.levels[depth].overlayNote} `, block.leftOut, simulatedTag());
  }

  figures(block, area, category, year) {
    return changes(estimateOf(block, 0, area, category, year), censusOf(block, area, category), estimateOf(block, 0, area, category, year - 1));
  }

  // Returns the row of the overall total: the top level's only area, or the sum of its areas. Rates are never summed.
  whole(label, year) {
    const top = DATA.levels.findLastIndex(({ grouping }) => !grouping);
    const [block, { codes, plural }] = [this.series.blocks[top], DATA.levels[top]];
    const category = label === undefined || (label === "" && block.categories?.length > 1) ? ALL : block.categories?.indexOf(label);
    if (!block.values || (category < 0 && label) || (this.series.rate && codes.length > 1)) return null;
    const parts = codes.map((_, area) => this.figures(block, area, category, year));
    const sums = ["now", "census", "last"].map((key) => parts.reduce((total, part) => total + part[key], 0));
    return { name: codes.length > 1 ? `All ${plural}` : areaName(top, 0), ...changes(...sums) };
  }

  columns(year) {
    const { series } = this;
    const [figure, change] = [false, true].map((signed) => (value) => number(value, series.decimals, signed));
    return [
      ["now", datedFigure(series, year), figure],
      ["rank", "Rank", number],
      ["census", `${series.baseTitle}, ${series.censusDate}`, figure],
      ["censusChange", `Change since ${series.basePhrase}`, change],
      ["censusPercent", `Percent since ${series.basePhrase}`, percent],
      ["growthRank", "Rank by that percent", number],
      ["lastChange", `Change since ${year - 1}`, change],
      ["lastPercent", `Percent since ${year - 1}`, percent],
    ];
  }

  heading(key, title) {
    const { order } = this;
    const click = () => {
      this.order = { key, sign: order.key === key ? -order.sign : ASCENDING_FIRST.includes(key) ? 1 : -1 };
      this.draw(this.most);
      byId("all-table").querySelector("[aria-sort] button").focus({ preventScroll: true });
    };
    const sorted = order.key === key ? { "aria-sort": order.sign > 0 ? "ascending" : "descending" } : {};
    return html("th", { scope: "col", class: key === "name" ? "" : "n", ...sorted }, html("button", { click }, title));
  }
}
