// Change and error by area: a map of each where there are shapes, and the highest and lowest.

class ChangeAndErrorPanels {
  constructor(pick) {
    this.pick = pick;
    this.maps = new Map([...document.querySelectorAll(".map")].map((node) => [node.parentNode, new Choropleth(node, pick)]));
    byId("places").addEventListener("change", () => this.draw());
  }

  show(series) {
    this.series = series;
    for (const select of byId("places").querySelectorAll("select")) fill(select);
    this.draw();
  }

  draw() {
    const { series } = this;
    const levels = levelChoices(series);
    const mapped = levels.find(([depth]) => mapOf(depth)?.containers?.[depth]) ?? levels[0];
    const depth = setChoices(byId("places-level"), levels, mapped?.[0]);
    const block = series.blocks[depth];
    const choices = block ? categoryChoices(series, block) : [];
    const totalsOnly = block?.errors && !isScored(block, 0) && !series.rate;
    const category = setChoices(byId("places-category"), choices, (totalsOnly || series.totalFirst) && choices.length > 1 ? ALL : 0);
    byId("change").hidden = !block || series.backTest;
    const scored = seriesWithScores(series).blocks[depth];
    byId("error").hidden = !block || String(scored.categories) !== String(block.categories) || !isScored(scored, category);
    const cuts = series.blocks.filter((each) => each === block || !each.values).map((each) => each.leftOut);
    const [map, { plural, overlayNote } = {}] = [mapOf(depth), DATA.levels[depth]];
    const unmapped = block && map?.containers && !map.containers[depth] && `There is no map of ${plural}, since the shapes of ${DATA.levels[map.depth].plural} do not make them up.`;
    fill(byId("places-note"), [overlayNote, map?.leftOut, unmapped, ...cuts].filter(Boolean).join(" "));
    if (!byId("change").hidden) this.drawChange(depth, block, category);
    if (!byId("error").hidden) this.drawError(depth, scored, category);
  }

  drawChange(depth, block, category) {
    const { series } = this;
    const [published] = series.methods;
    const launch = series.projection?.launchYear;
    const [first, ...later] = [...(launch ? [launch] : []), ...series.publishedYears.filter((year) => block.years.includes(year))];
    const label = (year) => (!launch && isForecast(series, published, year) ? `${year} (${series.forecastWord})` : year);
    const choices = (later.length ? later : [first]).map((year) => [year, label(year)]);
    const year = setChoices(byId("change").querySelector("select"), choices, later.includes(series.latestYear) ? series.latestYear : choices[0][0]);
    const figure = (area, when) => (when === launch ? censusOf(block, area, category) : estimateOf(block, 0, area, category, when));
    const formatted = (area, when) => number(figure(area, when), series.decimals);
    const marks = [isForecast(series, published, year) && tag(series.forecastWord)];
    const areas = DATA.levels[depth].codes;
    const note = `${this.subject(series, depth, block, category)}, as published${DATA.levels[depth].overlayNote ? ", assuming the census's shares" : ""}.`;
    if (!later.length) {
      const values = areas.map((_, area) => figure(area, year));
      const format = (value) => number(value, series.decimals);
      this.panel("change", depth, values, sequentialScale(values), { title: `${capitalise(figureWord(series, year))}s for ${year}`, marks, note, format, ends: ["Highest", "Lowest"] });
      return;
    }
    const values = areas.map((_, area) => percentChange(figure(area, first), figure(area, year)));
    this.panel("change", depth, values, divergingScale(values, PALETTES.change), {
      title: `${launch ? "Projected change" : "Change"}, ${first} to ${year}`, marks, note, format: percent, ends: ["Largest gains", "Largest falls"], signed: true,
      detail: (area) => `, from ${formatted(area, first)} to ${launch ? "a projected " : ""}${formatted(area, year)}`,
    });
  }

  drawError(depth, block, category) {
    const series = seriesWithScores(this.series);
    const choices = block.methods.map((method, at) => [at, method]).filter(([, method]) => series.ranked.includes(method));
    const at = setChoices(byId("error").querySelector("select"), choices.map(([at, method]) => [at, methodTitle(series, method)]));
    byId("error").hidden = at === undefined;
    if (at === undefined) return;
    const method = block.methods[at];
    const values = DATA.levels[depth].codes.map((_, area) => errorOf(block, at, area, category));
    const marks = [series !== this.series && tag("back-test", ""), series.tuned.includes(method) && tag("tuned"), isForecast(series, method, series.scoredYear) && tag(series.forecastWord)];
    const title = `Error in ${series.scoredYear}`;
    if (isPooled(block, category)) {
      const note = `Mean absolute error of ${methodTitle(series, method)} over the categories of ${series.category}.`;
      const format = (value) => percent(value, false);
      this.panel("error", depth, values, sequentialScale(values, "%"), { title, marks, note, format, ends: ["Largest errors", "Smallest errors"] });
      return;
    }
    this.panel("error", depth, values, divergingScale(values, PALETTES.error), {
      title, marks, note: `${this.subject(series, depth, block, category)}, from ${methodTitle(series, method)}.`, format: percent, ends: ["Largest overestimates", "Largest underestimates"], signed: true,
    });
  }

  subject(series, depth, block, category) {
    const label = block.categories[category];
    return `${series.title}${label ? ` (${label})` : ""} by ${DATA.levels[depth].level}`;
  }

  panel(id, depth, values, scale, { title, marks, note, format, ends, signed, detail }) {
    const figure = byId(id);
    fill(figure.querySelector("h3"), title, marks, simulatedTag());
    fill(figure.querySelector(".note"), note);
    const describe = (area) => (Number.isFinite(values[area]) ? format(values[area]) + (detail?.(area) ?? "") : "No figure");
    this.maps.get(figure)?.paint(depth, values, scale, describe, [title, ...marks.filter(Boolean).map(([, mark]) => `(${mark.textContent})`)].join(" "), note);

    const order = [...values.keys()].filter((area) => Number.isFinite(values[area])).sort((a, b) => values[b] - values[a]);
    const most = this.maps.size ? 5 : 8;
    const lists = [order.slice(0, most), order.slice(-most).reverse()].map((areas, side) =>
      areas.filter((area) => !signed || (side ? values[area] < 0 : values[area] > 0)));
    const item = (area) => html(
      "li", {},
      html("button", { class: "link", title: fullName(depth, area), click: () => this.pick(depth, area) },
        areaName(depth, area), " ", html("span", { class: "soft" }, DATA.levels[depth + 1]?.codes.length > 1 ? parentName(depth, area) : "")),
      html("span", { class: "n" }, format(values[area])),
    );
    fill(figure.querySelector(".extremes"), lists.map((areas, side) =>
      html("div", {}, html("h4", {}, ends[side]), areas.length ? html("ol", {}, areas.map(item)) : html("p", { class: "soft" }, "None"))));
  }

  mark(depth, area) {
    for (const map of this.maps.values()) map.mark(depth, area);
  }
}
