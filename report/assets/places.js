// Change and error by area: a map of each where there are shapes, and the highest and lowest.

class ChangeAndErrorPanels {
  constructor(pick) {
    this.pick = pick;
    this.maps = new Map([...document.querySelectorAll(".map")].map((node) => [node.parentNode, new Choropleth(node, pick)]));
    byId("places").addEventListener("change", () => this.draw());
  }

  show(series) {
    this.series = series;
    resetMenus(byId("places"));
    this.draw();
  }

  draw() {
    const { series } = this;
    const preferred = preferredDepths(series);
    const mapped = preferred.find((depth) => mapOf(depth)?.containers?.[depth]) ?? preferred[0];
    const depth = setChoices(byId("places-level"), levelChoices(series), mapped);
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
    const isAhead = (year) => isForecast(series, series.methods[0], year);
    const years = series.publishedYears.filter((year) => block.years.includes(year));
    const label = (year) => (!series.projection && isAhead(year) ? `${year} (${series.forecastWord})` : year);
    const year = setChoices(byId("change-year"), years.map((each) => [each, label(each)]), years.includes(series.latestYear) ? series.latestYear : years[0]);
    const rows = [...DATA.levels[depth].codes.keys()].map(changesIn(series, block, category, year));
    const measures = this.measures(baseOf(series, block, category, year), year).filter(({ key }) => key === "now" || rows.some((row) => Number.isFinite(row[key])));
    const { key, from, title, isPercent } = measures[setChoices(byId("change-measure"), measures.map(({ name }, at) => [at, name]))];
    const values = rows.map((row) => row[key]);
    const figure = (value) => number(value, series.decimals);
    const marks = [isAhead(year) && tag(series.forecastWord)];
    const note = `${this.subject(series, depth, block, category)}${IS_PUBLISHED ? ", as published" : ""}${DATA.levels[depth].overlayNote ? ", assuming the census's shares" : ""}.`;
    if (!from) {
      this.panel("change", depth, values, sequentialScale(values), { title, marks, note, format: figure, ends: ["Highest", "Lowest"] });
      return;
    }
    const steps = isPercent ? {} : { suffix: "", least: 10 ** (1 - series.decimals) };
    this.panel("change", depth, values, divergingScale(values, PALETTES.change, { ...steps, sides: ["Fall", "Gain"] }), {
      title, marks, note, format: isPercent ? percent : (value) => number(value, series.decimals, true), ends: ["Largest gains", "Largest falls"], signed: true,
      detail: (area) => `, from ${figure(rows[area][from])} to ${series.projection ? "a projected " : ""}${figure(rows[area].now)}`,
    });
  }

  // Returns what the map can show. `key` and `from` name figures of `changes`, which the table has too.
  measures(base, year) {
    const { series } = this;
    const change = (from, since, start, isPercent) => ({
      key: `${from}${isPercent ? "Percent" : "Change"}`, from, isPercent,
      name: `${isPercent ? "Percent" : "Change"} since ${since}`,
      title: capitalise(`${series.projection ? "projected " : ""}${isPercent ? "percent " : ""}change from ${start} to ${year}`),
    });
    const word = capitalise(figureWord(series, year));
    return [
      ...[true, false].map((isPercent) => change("census", base.phrase, base.phrase, isPercent)),
      ...[true, false].map((isPercent) => change("last", "the year before", year - 1, isPercent)),
      { key: "now", name: series.projection ? "Projection" : "Estimate", title: `${word}s for ${year}` },
    ];
  }

  drawError(depth, block, category) {
    const series = seriesWithScores(this.series);
    const choices = block.methods.map((method, at) => [at, method]).filter(([, method]) => series.ranked.includes(method));
    const at = setChoices(byId("error-method"), choices.map(([at, method]) => [at, methodTitle(series, method)]));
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
    this.panel("error", depth, values, divergingScale(values, PALETTES.error, { sides: ["Estimate too low", "Estimate too high"] }), {
      title, marks, note: `${this.subject(series, depth, block, category)}, from ${methodTitle(series, method)}.`, format: percent, ends: ["Largest overestimates", "Largest underestimates"], signed: true,
    });
  }

  subject(series, depth, block, category) {
    const label = block.categories[category];
    return `${series.title}${label ? ` (${label})` : ""} by ${DATA.levels[depth].level}`;
  }

  panel(id, depth, values, scale, { title, marks, note, format, ends, signed, detail }) {
    const figure = byId(id);
    const tags = [...marks, statusTag()].filter(Boolean);
    fill(figure.querySelector("h3"), title, tags, simulatedTag());
    fill(figure.querySelector(".note"), note);
    const describe = (area) => (Number.isFinite(values[area]) ? format(values[area]) + (detail?.(area) ?? "") : "No figure");
    this.maps.get(figure)?.paint(depth, values, scale, describe, [title, ...tags.map(([, mark]) => `(${mark.textContent})`)].join(" "), note);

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
