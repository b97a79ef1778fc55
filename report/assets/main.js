// Starts the page, and shows one series at a time. `data-ready` on the body is set once everything is drawn.

class Report {
  constructor() {
    const pick = (depth, area) => this.visit({ place: { depth, area }, scroll: true });
    this.address = new Address(() => this.choices(), (choices, scroll) => this.restore(choices, scroll));
    this.places = new ChangeAndErrorPanels(pick);
    this.table = new AreaTable(pick, () => this.address.add("all"));
    this.profile = new AreaProfile((series, place, section) => this.visit({ series, place, section, scroll: true }));
    this.fan = byId("projection") && new ProjectionFan(() => this.show("", () => {}));
    new AreaSearch((depth, area) => this.visit({ place: { depth, area } }));
    if (this.fan) new AreaSearch((depth, area) => this.visit({ place: { depth, area }, section: "projection" }), "fan-");

    const choose = (index) => this.visit({ series: DATA.series[index], section: this.address.section });
    byId("series").addEventListener("change", ({ target }) => choose(target.value));
    for (const node of document.querySelectorAll("[data-choose]")) node.addEventListener("click", () => choose(node.dataset.choose));
    document.querySelector("main").addEventListener("change", ({ target }) => {
      if (!target.matches("select[id]")) return;
      menuChoices.set(target.id, target.selectedOptions[0].textContent);
      this.address.amend(target.closest("section").id);
    }, true);
    byId("all-filter").addEventListener("input", () => this.address.amend("all"));
  }

  // Returns what the address keeps. `place` is the area that the reader chose, even while a series lacks it.
  choices() {
    const level = DATA.levels[this.place?.depth];
    return [
      ["series", this.series.name], ["level", level?.level], ["area", level?.codes[this.place.area]],
      ["sort", this.table.sorting], ["filter", byId("all-filter").value], ...menuChoices,
    ];
  }

  restore(choices, scroll) {
    const [name, level, code] = ["series", "level", "area"].map((key) => choices.get(key));
    const series = DATA.series.find((each) => each.name === name);
    const depth = DATA.levels.findIndex((each) => (!level || each.level === level) && each.codes.includes(code));
    const lacks = [name && !series && `series "${name}"`, code && depth < 0 && `${level ?? "area"} "${code}"`].filter(Boolean);
    this.place = depth < 0 ? undefined : { depth, area: DATA.levels[depth].codes.indexOf(code) };
    this.series = series ?? seriesFor(this.place, DATA.series[DATA.opening]);
    this.table.sorting = choices.get("sort");
    byId("all-filter").value = choices.get("filter") ?? "";
    menuChoices.clear();
    for (const [id, label] of choices) if (byId(id)?.matches("main select")) menuChoices.set(id, label);
    return this.show(lacks.length ? `This report has no ${lacks.join(" and no ")}, which the address asks for.` : "", scroll);
  }

  // Goes to another series, area or both. An area that the present series lacks is shown in a series that has it.
  async visit({ series, place, section, scroll }) {
    const before = this.series;
    hideTip();
    this.place = place ?? this.place;
    const staysInFan = section === "projection" && this.fan.hasLevel(this.place?.depth);
    this.series = series ?? (staysInFan ? before : seriesFor(place, before));
    const asked = series || staysInFan ? (section ?? "area") : "area";
    const target = asked === "area" ? areaSection(this.series) : asked;
    const moves = scroll || (!series && target !== (section ?? "area"));
    const notice = !series && this.series !== before ? `${before.title} has no figures by ${DATA.levels[place.depth].level}, so this is ${this.series.title}.` : "";
    // What the reader is looking at stays in place, though the sections above it change their height.
    const anchor = place && byId(target);
    const offset = anchor?.getBoundingClientRect().top;
    this.address.add(target);
    await this.show(notice, async () => {
      if (moves) {
        // After a search, Firefox scrolls to the edited box in the next frame, which would undo our scrolling.
        if (!scroll) await new Promise(requestAnimationFrame);
        goToSection(target);
        byId({ area: "area-facts", projection: "fan-facts" }[target])?.focus({ preventScroll: true });
      } else if (anchor) scrollBy(0, anchor.getBoundingClientRect().top - offset);
    }, this.series !== this.drawn);
  }

  // Draws the area, and if `isNew` the series too. `scroll` is called as soon as the sections have their heights.
  async show(notice, scroll, isNew = true) {
    const { series, place } = this;
    const turn = (this.turn = {});
    delete document.body.dataset.ready;
    if (isNew) {
      this.drawn = undefined;
      byId("series").value = DATA.series.indexOf(series);
      await unpackEach([series, seriesWithScores(series), DATA.series[DATA.opening], ...(this.fan?.needs(series) ?? [])]);
      if (turn !== this.turn) return;
      this.drawSeries(series);
      this.drawn = series;
    }
    this.profile.pick(place, notice);
    this.fan?.pick(place, byId("area").hidden ? notice : "");
    this.places.mark(place?.depth, place?.area);
    markWideTables();
    await scroll();
    this.address.keepPosition();
    await Promise.all(plotting);
    for (const chart of document.querySelectorAll(".chart.js-plotly-plot")) if (isNew && chart.offsetParent) Plotly.Plots.resize(chart);
    if (turn === this.turn) document.body.dataset.ready = "";
  }

  drawSeries(series) {
    const [index, tested] = [DATA.series.indexOf(series), seriesWithScores(series)];
    const subjectOf = (node) => (node.closest("#accuracy") ? tested : series);
    for (const node of document.querySelectorAll("[data-series]")) node.hidden = DATA.series[node.dataset.series] !== subjectOf(node);
    for (const node of document.querySelectorAll("[data-subject]")) {
      fill(node, subjectOf(node) === series ? series.title : `${tested.title}, the back-test of ${series.title}`);
    }
    for (const node of document.querySelectorAll("[data-choose]")) {
      node.setAttribute("aria-pressed", Number(node.dataset.choose) === index);
      node.closest("tr").classList.toggle("chosen", Number(node.dataset.choose) === index);
    }
    const isShown = {
      accuracy: tested.ranked.length,
      backtests: series.hasOwnBacktests,
      comparison: document.querySelector("#comparison [data-series]:not([hidden])"),
      all: !series.backTest,
      area: areaSection(series) === "area",
    };
    for (const [id, shown] of Object.entries(isShown)) {
      for (const node of document.querySelectorAll(`#${id}, .bar [href="#${id}"]`)) node.hidden = !shown;
    }
    this.places.show(series);
    this.table.show(series);
    this.profile.show(series);
    this.fan?.follow(series);
    drawAccuracy(tested, document.querySelector("#accuracy [data-series]:not([hidden])"));
  }
}

// Returns the section that shows one area. The fan takes the place of a projection's profile, unless there is a benchmark to draw.
function areaSection(series) {
  return series.projection && !series.ranked.length ? "projection" : "area";
}

// Returns the series in which to show an area: the present one if it has the area, and otherwise the plainest that does.
function seriesFor(place, present) {
  if (!place || !present.blocks[place.depth].absent) return present;
  const oddness = (series) => 8 * series.backTest + 4 * (Boolean(series.projection) !== Boolean(present.projection)) + 2 * series.rate + Boolean(series.category);
  const others = DATA.series.filter((series) => !series.blocks[place.depth].absent);
  return others.sort((a, b) => oddness(a) - oddness(b) || b.latestYear - a.latestYear)[0] ?? present;
}

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:is(.row, .panel):not([open], .minor)")];
  for (const details of openedForPrint) details.open = true;
  scaleChartsForPrint(true);
});
addEventListener("afterprint", () => {
  for (const details of openedForPrint) details.open = false;
  scaleChartsForPrint(false);
});

foldSections(byId("sections"));
watchWideTables();
if (DATA.series.length) {
  new Report().address.follow().catch((error) => {
    fill(byId("failure"), "The maps and charts could not be drawn. They need a browser from 2023 or later.").hidden = false;
    throw error;
  });
}
