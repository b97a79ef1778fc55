// One area: its published series and interval, every other method, and the benchmark.

const BAND = "rgba(23, 50, 77, 0.12)";
const BENCHMARK = { symbol: "star", size: 14, color: "#ffc933", line: { color: "#1a2733", width: 1.2 } };

// Returns the area with the most people in the latest year, at the series' preferred level. A page opens with it.
function largestPlace(series) {
  const depth = preferredDepths(series)[0] ?? series.blocks.findIndex((block) => !block.absent);
  const block = series.blocks[depth];
  const sizes = DATA.levels[depth].codes.map((_, area) => (block.values ? estimateOf(block, 0, area, series.rate ? 0 : ALL, series.latestYear) : 0) || 0);
  return { depth, area: sizes.reduce((best, size, area) => (size > sizes[best] ? area : best), 0) };
}

// Returns the place itself if the series has its level. Otherwise returns the smallest area around it that the series
// has, or else `fallback()`, with a notice that says so.
function placeIn(series, { depth, area }, fallback) {
  if (!series.blocks[depth].absent) return { depth, area };
  const upper = depthsAbove(depth).find((each) => !series.blocks[each].absent && areasAround(depth, area, each).length === 1);
  const shown = upper === undefined ? fallback() : { depth: upper, area: areasAround(depth, area, upper)[0] };
  const [wanted, name] = [areaName(depth, area), areaName(shown.depth, shown.area)];
  const instead = upper === undefined ? `${name}, and not ${wanted}` : `${name}, which contains ${wanted}`;
  return { ...shown, notice: `${series.title} has no figures by ${DATA.levels[depth].level}. This is ${instead}.` };
}

class AreaProfile {
  // `visit` is called with a series, a place and a section, when the reader follows a link from the area.
  constructor(visit) {
    this.visit = visit;
    for (const id of ["area-category", "ages-year"]) byId(id).addEventListener("change", () => this.draw());
  }

  // Sets the series, which `pick` then draws.
  show(series) {
    this.series = series;
    this.shown = new Set(series.methods);
    resetMenus(byId("area"));
  }

  // Until the reader chooses a place, every series shows the one that the page opened with.
  pick(chosen, notice) {
    const wanted = chosen ?? (this.opening ??= largestPlace(DATA.series[DATA.opening]));
    const { depth, area, notice: standIn } = placeIn(this.series, wanted, () => largestPlace(this.series));
    const own = standIn && seriesFor(wanted, this.series);
    fill(byId("area-notice"), [notice, standIn].filter(Boolean).join(" "),
      own && own !== this.series && [" ", this.link(`See ${areaName(wanted.depth, wanted.area)} in ${own.title}`, own, wanted)]);
    Object.assign(this, { depth, area });
    this.draw();
  }

  link(text, series, place, section) {
    return html("button", { class: "link", click: () => this.visit(series, place, section) }, text);
  }

  // Returns links to the area's pyramid, its housing, its projection and its other series.
  links() {
    const place = { depth: this.depth, area: this.area };
    const others = DATA.series.filter((each) => !each.backTest && each.blocks[place.depth].values);
    const named = (name, section, has) => others.filter((each) => !each.projection && has(each, each.blocks[place.depth]))
      .map((each, _, all) => this.link(all.length > 1 ? `${name}: ${each.title}` : name, each, place, section));
    const links = [
      ...named("Age pyramid", "ages", (each, block) => each.ages && block.categories.length > 1),
      ...named("Housing", "housing", (_, block) => block.housing),
      ...others.filter((each) => each !== this.series).map((each) => this.link(each.title, each, place, each.projection && "projection")),
    ];
    return links.length > 0 && [html("span", { class: "soft" }, `More on ${areaName(place.depth, place.area)}:`), links];
  }

  draw() {
    const { series, depth, area } = this;
    const block = (this.block = series.blocks[depth]);
    this.category = setChoices(byId("area-category"), block.values ? categoryChoices(series, block) : [], series.totalFirst && block.categories?.length > 1 ? ALL : 0);
    fill(byId("area-facts"), html("h3", {}, areaName(depth, area)), html("p", { class: "note" }, placeLine(depth, area)), block.values && this.facts());
    fill(byId("area-links"), this.links());
    drawSourcePulls(series, depth, area);
    drawHousing(series, depth, area);
    drawYearlyChange(series, depth, area);
    drawAges(series, block, area);
    fill(byId("area-notes"), [DATA.levels[depth].overlayNote, block.leftOut, ...(block.values ? this.notes() : [])].filter(Boolean).join(" "));
    byId("area-figure").hidden = byId("area-table").hidden = !block.values;
    if (!block.values) return;
    // One year's chart has its figures written on it, so the table is then for screen readers alone.
    const isOnChart = block.years.length === 1 && this.scoredYears().every((year) => year === block.years[0]);
    fill(byId("area-table"), this.table()).classList.toggle("unseen", isOnChart);
    byId("area-table").tabIndex = isOnChart ? -1 : 0;
    showLatestYear(byId("area-table"));
    this.drawLegend();
    this.drawChart();
  }

  estimate = (method, year) => estimateOf(this.block, method, this.area, this.category, year);
  bounds = (year) => boundsOf(this.block, this.area, this.category, year);
  truth = (year) => truthOf(this.block, this.area, this.category, year);
  formatted = (value) => number(value, this.series.decimals);
  isBounded = () => this.block.years.some((year) => Number.isFinite(this.bounds(year)[0]));
  scoredYears = () => (this.block.scoredYears ?? []).filter((year) => Number.isFinite(this.truth(year)));

  facts() {
    const { series, block, area, category } = this;
    const { latestYear: year, scoredYear, methods: [published] } = series;
    const [lower, upper] = this.bounds(year);
    const error = errorOf(block, 0, area, category);
    const pooled = Number.isFinite(error) && isPooled(block, category);
    const line = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
    const label = block.categories[category];
    const remark = series.remarks[block.kinds?.(0, area, 0)];
    const [base, moved] = [baseOf(series, block, category, year), changesIn(series, block, category, year)(area)];
    const change = (name, people, share) => Number.isFinite(people) && line(name, `${number(people, series.decimals, true)} (${percent(share)})`);
    return [
      html("p", { class: "figure" }, this.formatted(this.estimate(0, year))),
      html("p", { class: "caption" }, `${series.title}${label ? ` (${label})` : ""}, ${series.dates[year]}`, series.backTest && tag("back-test, for its scores only"),
        isForecast(series, published, year) && tag(series.forecastWord), statusTag(), simulatedTag()),
      html("dl", {},
        line("90% interval", Number.isFinite(lower) ? `${this.formatted(lower)} to ${this.formatted(upper)}` : "none"),
        remark && line("Basis", remark),
        Number.isFinite(moved.census) && line(base.title, this.formatted(moved.census)),
        change(`Since ${base.phrase}`, moved.censusChange, moved.censusPercent),
        change(`Since ${year - 1}`, moved.lastChange, moved.lastPercent),
        Number.isFinite(this.truth(scoredYear)) && line(`${capitalise(series.benchmarkName)}, ${scoredYear}`, this.formatted(this.truth(scoredYear))),
        Number.isFinite(error) && line(
          [pooled ? "Mean error of the categories" : series.benchmarkLead ? "Error on census day" : "Error", series.tuned.includes(published) && tag("tuned")],
          percent(error, !pooled),
        )),
    ];
  }

  notes() {
    const { series, block } = this;
    const all = series.intervals.filter((note) => note.level === DATA.levels[this.depth].level);
    // Where the words differ from year to year, those of the latest are enough.
    const own = (all.length > 3 ? all.filter(({ isLatest }) => isLatest) : all).slice(0, 4);
    const some = (note) => (own.filter((other) => other.years === note.years).length > 1 ? ", some areas" : "");
    const lead = (note) => `${note.bounded ? "The interval covers" : "No interval"}${all.length > 1 ? ` (${note.years}${some(note)})` : ""}`;
    return [
      ...(block.bounded && this.category === ALL ? ["Intervals are given for each category, not for their total."] : own.map((note) => `${lead(note)}: ${note.text}.`)),
      series.benchmarkLead && this.scoredYears().length && `The ${series.benchmarkName} is for census day, and errors are those of the estimates interpolated to that day.`,
      block.methods.some((method) => block.years.some((year) => isForecast(series, method, year))) && `${capitalise(series.forecastWord)}s are dotted in the chart, and shaded and in italics in the table.`,
    ];
  }

  table() {
    const { series, block } = this;
    const years = [...new Set([...block.years, ...this.scoredYears()])].sort();
    const row = (name, read, className = "", method = null) => html(
      "tr", { class: className }, html("th", { scope: "row" }, name),
      years.map((year) => {
        const forecast = method && isForecast(series, method, year);
        return html("td", { class: forecast ? "n forecast" : "n" }, this.formatted(read(year)), forecast && html("span", { class: "unseen" }, ` ${series.forecastWord}`));
      }),
    );
    const [published, ...others] = block.methods;
    const named = (method) => [methodTitle(series, method), method === published && !series.backTest && tag(CHOSEN, "strong"), series.tuned.includes(method) && tag("tuned")];
    return html(
      "table", { style: `--columns: ${years.length + 3}` },
      html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Method"), years.map((year) => yearHeading(series, year)))),
      html("tbody", {},
        row(named(published), (year) => this.estimate(0, year), "official", published),
        this.isBounded() && ["90% lower bound", "90% upper bound"].map((name, side) => row(name, (year) => this.bounds(year)[side], "soft", published)),
        this.scoredYears().length > 0 && row(capitalise(series.benchmarkName), this.truth),
        others.map((method, at) => row(named(method), (year) => this.estimate(at + 1, year), "", method))),
    );
  }

  drawLegend() {
    const star = "M0-6l1.6 4h4.3l-3.4 2.8 1.2 4.3-3.7-2.4-3.7 2.4 1.2-4.3-3.4-2.8h4.3z";
    fill(
      byId("area-legend"),
      this.block.years.length > 1 && legendButtons(this.series, this.block.methods, this.shown, () => this.drawChart()),
      this.isBounded() && html("span", {}, legendKey(svg("path", { d: "M-13-6h26v12h-26z", fill: BAND })), "90% interval"),
      this.scoredYears().length > 0 && html("span", {}, legendKey(svg("path", { d: star, fill: BENCHMARK.color, stroke: BENCHMARK.line.color, "stroke-width": 0.8 })), capitalise(this.series.benchmarkName)),
    );
  }

  drawChart() {
    const node = byId("area-chart");
    node.setAttribute("aria-label", `Chart of ${this.series.title} in ${areaName(this.depth, this.area)}. The table below has its figures.`);
    plot(node, ...(this.block.years.length > 1 ? this.overTime(node) : this.oneYear()));
  }

  overTime(node) {
    const { series, block: { years, methods } } = this;
    const bounded = years.filter((year) => Number.isFinite(this.bounds(year)[0]));
    const band = [0, 1].map((side) => ({
      x: bounded, y: bounded.map((year) => this.bounds(year)[side]), mode: "lines", hoverinfo: "skip",
      line: { width: bounded.length > 1 ? 0 : 1 }, fill: side ? "tonexty" : "none", fillcolor: BAND,
    }));
    const lone = bounded.length === 1 && { x: [bounded[0], bounded[0]], y: this.bounds(bounded[0]), mode: "lines", hoverinfo: "skip", line: { color: BAND, width: 16 } };
    const lines = methods.map((method, at) => {
      const values = years.map((year) => this.estimate(at, year));
      const texts = years.map((year, step) => `${methodLabel(series, method, year)}, ${year}: ${this.formatted(values[step])}`);
      return this.shown.has(method) ? methodTraces(series, method, years, values, texts, years.map((year) => isForecast(series, method, year))) : [];
    });
    const scored = this.scoredYears();
    const benchmark = {
      x: scored.map((year) => year - series.benchmarkLead), y: scored.map(this.truth), mode: "markers", marker: BENCHMARK,
      hoverinfo: "text", hovertext: scored.map((year) => `${capitalise(series.benchmarkName)}, ${year}: ${this.formatted(this.truth(year))}`),
    };
    const layout = { xaxis: wholeTicks(years[0], years.at(-1), node), yaxis: { tickformat: ",~r" } };
    return [[...(lone ? [lone] : band), ...lines.reverse().flat(), benchmark], layout];
  }

  // With one year there is no line to draw, so each method has a row with one dot.
  oneYear() {
    const { series, block: { years: [year], methods } } = this;
    const truth = this.truth(year);
    const rows = [...methods.map((method) => methodLabel(series, method, year)), ...(Number.isFinite(truth) ? [capitalise(series.benchmarkName)] : [])];
    const dot = (at, value, marker) => ({
      x: [value], y: [at], mode: "markers+text", marker, hoverinfo: "skip", cliponaxis: false,
      text: ` ${this.formatted(value)}`, textposition: "middle right", textfont: { color: "#1a2733" },
    });
    const traces = [
      { x: this.bounds(year), y: [0, 0], mode: "lines", hoverinfo: "skip", line: { color: BAND, width: 18 } },
      { x: [truth, truth], y: [-0.5, methods.length], mode: "lines", hoverinfo: "skip", line: { color: SOFT, width: 1, dash: "dot" } },
      ...methods.map((method, at) => dot(at, this.estimate(at, year), { size: 11, color: styleOf(series, method).colour, symbol: styleOf(series, method).symbol })),
      dot(methods.length, truth, BENCHMARK),
    ];
    const yaxis = { tickvals: [...rows.keys()], ticktext: rows.map(escapeHtml), range: [rows.length - 0.5, -0.5] };
    return [traces, { xaxis: { tickformat: ",~r" }, yaxis, margin: { l: 8, r: 56, t: 14, b: 8 } }];
  }
}
