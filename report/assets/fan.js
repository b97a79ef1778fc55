// One area's projection: its estimates running into a fan, the scenarios, the pyramid of any year, and the assumptions.

const AHEAD = "#fef7ea";
const ESTIMATED = "#1a2733";
const [POPULATION, LOWER, UPPER, FIRST_DETAIL] = [0, 1, 2, 3]; // Positions among the lines of projection_lines.py.

class ProjectionFan {
  // `redraw` is called when the reader chooses another projection, and leads back to `follow` and `pick`.
  constructor(redraw) {
    this.choices = DATA.series.filter((series) => series.projection);
    byId("fan-series").addEventListener("change", redraw);
    for (const select of byId("projection").querySelectorAll(".panel select")) select.addEventListener("change", () => this.draw());
  }

  // Returns the projection to show beside a series, and the series that it goes on from. It is the series itself, or else
  // the reader's choice, or else the series' own projection.
  needs(chosen) {
    const series = this.choices.find((each) => each === chosen) ?? this.choices.find(({ title }) => title === menuChoices.get("fan-series"))
      ?? this.choices.find(({ projection }) => DATA.series[projection.origin] === chosen) ?? this.choices[0];
    return [series, DATA.series[series.projection.origin]];
  }

  // Sets the projection, which `pick` then draws.
  follow(chosen) {
    const [series, origin] = this.needs(chosen);
    Object.assign(this, { series, origin, shown: new Set(series.methods) });
    resetMenus(byId("projection"));
    setChoices(byId("fan-series"), (series === chosen ? [series] : this.choices).map(({ title }) => [title, title]), series.title);
    fill(byId("fan-subject"), series.title);
    for (const node of document.querySelectorAll("[data-projection]")) node.hidden = DATA.series[node.dataset.projection] !== series;
  }

  hasLevel = (depth) => Boolean(this.series?.blocks[depth]) && !this.series.blocks[depth].absent;

  // Until the reader picks an area, the one shown is the largest of the top level.
  largest() {
    const depth = DATA.levels.findLastIndex(({ grouping }) => !grouping);
    const { history } = this.series.blocks[depth];
    const sizes = DATA.levels[depth].codes.map((_, area) => history?.(0, area, 0, this.series.projection.pastYears.length - 1) || 0);
    return { depth, area: sizes.reduce((best, size, area) => (size > sizes[best] ? area : best), 0) };
  }

  pick(chosen, notice) {
    const { depth, area, notice: standIn } = placeIn(this.series, chosen ?? this.largest(), () => this.largest());
    fill(byId("fan-notice"), [notice, standIn].filter(Boolean).join(" "));
    Object.assign(this, { depth, area });
    this.draw();
  }

  draw() {
    const { series, depth, area } = this;
    const block = (this.block = series.blocks[depth]);
    const { level, overlayNote } = DATA.levels[depth];
    const labels = block.categories?.length > 1 ? block.categories : [];
    this.category = setChoices(byId("fan-category"), [[ALL, "All together"], ...labels.entries()]);
    fill(byId("fan-facts"), html("h3", {}, areaName(depth, area)), html("p", { class: "note" }, placeLine(depth, area)), block.fan && this.facts());
    const covers = series.projection.intervals.filter((note) => block.fan && note.level === level)
      .map(({ bounded, years, text }) => `${bounded ? "The baseline's interval covers" : "No interval"} (${years}): ${text}.`);
    fill(byId("fan-notes"), [overlayNote, block.leftOut, ...covers].filter(Boolean).join(" "));
    byId("fan-figure").hidden = byId("fan-table").hidden = !block.fan;
    this.drawAges();
    this.drawAssumptions();
    if (!block.fan) return;
    this.drawTable();
    this.drawLegend();
    this.drawChart();
  }

  // Returns a figure of the series that is projected. One category of an early year is NaN if the page leaves it out.
  past(year, category = this.category) {
    const { block, area, series: { projection: { launchYear, pastYears } } } = this;
    if (category === ALL) return block.history(0, area, 0, pastYears.indexOf(year));
    if (year === launchYear) return censusOf(block, area, category);
    const theirs = this.origin.blocks[this.depth];
    const at = theirs.categories?.indexOf(block.categories[category]);
    return at >= 0 ? estimateOf(theirs, 0, area, at, year) : NaN;
  }

  line(method, line, year) {
    const { lines, years } = this.series.projection;
    return this.block.fan(method, this.area, line, years.indexOf(year)) / 10 ** lines[line].decimals;
  }

  projected(method, year, category = this.category) {
    if (category === ALL) return this.line(method, POPULATION, year);
    return method < this.block.methods.length ? estimateOf(this.block, method, this.area, category, year) : NaN;
  }

  // Returns the baseline's interval. A category has one only if the baseline is the published method.
  bounds(year) {
    const { baseline } = this.series.projection;
    if (this.category === ALL) return [LOWER, UPPER].map((line) => this.line(baseline, line, year));
    return baseline ? [NaN, NaN] : boundsOf(this.block, this.area, this.category, year);
  }

  // The positions of the methods, and the years, for which the page has the chosen category.
  methods = () => [...(this.category === ALL ? this.series : this.block).methods.keys()];
  years = () => (this.category === ALL ? this.series.projection.years : this.block.years);
  boundedYears = () => this.years().filter((year) => Number.isFinite(this.bounds(year)[0]));

  facts() {
    const { series, origin, block, category } = this;
    const { launchYear, baseline } = series.projection;
    const year = this.years().at(-1);
    const [start, end, [lower, upper]] = [this.past(launchYear), this.projected(0, year), this.bounds(year)];
    const line = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
    const label = block.categories[category];
    return [
      html("p", { class: "figure" }, number(end)),
      html("p", { class: "caption" }, `${series.titles[0]}${label ? ` (${label})` : ""}, ${series.dates[year]}`, tag("projection"), statusTag(), simulatedTag()),
      html("dl", {},
        line(baseline ? "The baseline's 90% interval" : "90% interval", Number.isFinite(lower) ? `${number(lower)} to ${number(upper)}` : "none"),
        line(datedFigure(origin, launchYear), number(start)),
        line(`Since ${launchYear}`, `${number(end - start, 0, true)} (${percent(percentChange(start, end))})`),
        this.methods().slice(1).map((method) => line(series.titles[method], number(this.projected(method, year))))),
    ];
  }

  // Returns a table with the years across. Each row is a name, a function of the year that gives its text, and a class.
  yearTable(corner, years, rows) {
    const { series, origin } = this;
    const isAhead = (year) => year > series.projection.launchYear;
    // Paper has no room for a long projection, so it gets the ends and every fifth year.
    const look = (year) => (years.length > 12 && year % 5 && year !== years[0] && year !== years.at(-1) ? "n screen" : "n");
    const heading = (year) => html("th", { scope: "col", class: look(year) }, String(year), html("div", {}, figureWord(isAhead(year) ? series : origin, year)));
    return html("table", { style: `--columns: ${years.length + 3}` },
      html("thead", {}, html("tr", {}, html("th", { scope: "col" }, corner), years.map(heading))),
      html("tbody", {}, rows.map(([name, write, className = ""]) => html("tr", { class: className }, html("th", { scope: "row" }, name),
        years.map((year) => html("td", { class: isAhead(year) ? `${look(year)} forecast` : look(year) }, write(year)))))));
  }

  drawTable() {
    const { series } = this;
    const { launchYear, baseline } = series.projection;
    const bound = (side) => [series.projection.lines[LOWER + side].title, (year) => (year > launchYear ? number(this.bounds(year)[side]) : ""), "soft"];
    const rows = this.methods().flatMap((method) => [
      [[series.titles[method], !method && tag(CHOSEN, "strong")], (year) => number(year > launchYear ? this.projected(method, year) : this.past(year)), method ? "" : "official"],
      ...(method === baseline && this.boundedYears().length ? [bound(0), bound(1)] : []),
    ]);
    fill(byId("fan-table"), this.yearTable("Scenario", [launchYear, ...this.years()], rows));
  }

  drawLegend() {
    const { series } = this;
    const button = (method) => {
      const label = series.methods[method];
      const { colour, symbol, width } = styleOf(series, label);
      const click = ({ currentTarget }) => {
        if (!this.shown.delete(label)) this.shown.add(label);
        currentTarget.setAttribute("aria-pressed", this.shown.has(label));
        this.drawChart();
      };
      const key = legendKey(svg("path", { d: "M-13 0h26", stroke: colour, "stroke-width": width, "stroke-dasharray": "3 2" }), svg("path", { d: MARKERS[symbol], fill: "#fff", stroke: colour }));
      return html("button", { "aria-pressed": this.shown.has(label), click }, key, series.titles[method]);
    };
    fill(
      byId("fan-legend"),
      html("span", {}, legendKey(svg("path", { d: "M-13 0h26", stroke: ESTIMATED, "stroke-width": 3 })), this.origin.title),
      this.methods().map(button),
      this.boundedYears().length > 0 && html("span", {}, legendKey(svg("path", { d: "M-13-6h26v12h-26z", fill: BAND })), "The baseline's 90% interval"),
    );
  }

  drawChart() {
    const { series, origin } = this;
    const { launchYear, pastYears } = series.projection;
    const [node, start, years, bounded] = [byId("fan-chart"), this.past(launchYear), this.years(), this.boundedYears()];
    const band = (bounded.length ? [0, 1] : []).map((side) => ({
      x: [launchYear, ...bounded], y: [start, ...bounded.map((year) => this.bounds(year)[side])], mode: "lines", hoverinfo: "skip",
      line: { width: 0 }, fill: side ? "tonexty" : "none", fillcolor: BAND, name: "interval",
    }));
    const scenarios = this.methods().filter((method) => this.shown.has(series.methods[method])).map((method) => {
      const { colour, symbol, width } = styleOf(series, series.methods[method]);
      const values = years.map((year) => this.projected(method, year));
      return {
        x: [launchYear, ...years], y: [start, ...values], mode: "lines+markers", name: escapeHtml(series.titles[method]), cliponaxis: false,
        line: { color: colour, width: Math.max(width, 1.8), dash: "dot" },
        marker: { color: colour, symbol: `${symbol}-open`, size: [0, ...years.map((year) => (year % 5 && year !== years.at(-1) ? 0 : 7.5))] },
        hoverinfo: ["skip", ...years.map(() => "text")],
        hovertext: ["", ...years.map((year, at) => escapeHtml(`${series.titles[method]}, projection for ${year}: ${number(values[at])}`))],
      };
    });
    const estimates = {
      x: pastYears, y: pastYears.map((year) => this.past(year)), mode: "lines+markers", name: "estimates", connectgaps: true, cliponaxis: false,
      line: { color: ESTIMATED, width: 3 }, marker: { color: ESTIMATED, size: 6, symbol: pastYears.map((year) => (figureWord(origin, year) === "estimate" ? "circle" : "circle-open")) },
      hoverinfo: "text", hovertext: pastYears.map((year) => `${datedFigure(origin, year)}: ${number(this.past(year))}`),
    };
    const side = (text, xanchor, color) => ({ text, x: launchYear, xanchor, xshift: xanchor === "left" ? 4 : -4, y: 1, yref: "paper", yanchor: "bottom", showarrow: false, font: { color } });
    const [first, last] = [pastYears[0] - 0.4, years.at(-1) + 0.4];
    node.setAttribute("aria-label", `Chart of ${areaName(this.depth, this.area)}: figures to ${launchYear}, and a projection to ${years.at(-1)}. The table below has the projection.`);
    plot(node, [...band, ...scenarios.reverse(), estimates], {
      xaxis: { ...wholeTicks(first, last, node), range: [first, last] }, yaxis: { tickformat: ",~r" }, margin: { l: 8, r: 12, t: 24, b: 8 },
      shapes: [{ type: "rect", x0: launchYear, x1: last, y0: 0, y1: 1, yref: "paper", fillcolor: AHEAD, line: { width: 0 }, layer: "below" }],
      annotations: [side(`${capitalise(figureWord(origin, launchYear))}s`, "right", SOFT), side("Projection", "left", "#834300")],
    });
  }

  // The pyramid of any year, with the launch year behind it.
  drawAges() {
    const { series, origin, block, area } = this;
    byId("fan-ages").hidden = !series.ages || !(block.categories?.length > 1);
    if (byId("fan-ages").hidden) return;
    const { launchYear, pastYears } = series.projection;
    const years = [...pastYears.filter((year) => Number.isFinite(this.past(year, 0))), ...block.years];
    const subject = (year) => (year > launchYear ? series : origin);
    const year = setChoices(byId("fan-ages-year"), years.map((each) => [each, `${each} (${figureWord(subject(each), each)})`]), years.at(-1));
    const method = setChoices(byId("fan-ages-scenario"), [...block.methods.keys()].map((at) => [at, series.titles[at]]));
    byId("fan-ages-scenario").disabled = year <= launchYear;
    const ages = (read) => byAge(series.ages, block.categories, read);
    const title = `${datedFigure(subject(year), year)}${year > launchYear ? ` (${series.titles[method]})` : ""}`;
    drawPyramid(
      "fan-ages", series.ages,
      [title, ages((at) => (year > launchYear ? this.projected(method, year, at) : this.past(year, at)))],
      [datedFigure(origin, launchYear), ages((at) => (year === launchYear ? 0 : censusOf(block, area, at)))],
    );
  }

  drawAssumptions() {
    const { series, block } = this;
    const { lines, years, descriptions } = series.projection;
    const known = (method) => [...lines.keys()].slice(FIRST_DETAIL, block.fanLines ?? 0).filter((line) => years.some((year) => Number.isFinite(this.line(method, line, year))));
    const choices = [...series.titles.entries()].filter(([method]) => known(method).length);
    byId("assumptions").hidden = !choices.length;
    if (!choices.length) return;
    const method = setChoices(byId("assumptions-scenario"), choices);
    const rows = known(method).map((line) => [lines[line].title, (year) => number(this.line(method, line, year), lines[line].decimals)]);
    fill(byId("assumptions-table"), this.yearTable(series.titles[method], years, rows));
    fill(byId("assumptions-note"), descriptions[method]);
  }
}
