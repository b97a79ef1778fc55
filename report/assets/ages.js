// An area's ages: the pyramid with the census behind it, the median age, and broad groups.

// Counts the people in each band on each side of the pyramid, and those whose age is not known.
function byAge({ bands, sides, cells }, categories, read) {
  const counts = (sides.length ? sides : [""]).map(() => bands.map(() => 0));
  let unknown = 0;
  categories.forEach((label, at) => {
    const [band, side] = cells[label];
    const people = read(at) || 0;
    if (band === null) unknown += people;
    else counts[side][band] += people;
  });
  const both = bands.map((_, band) => counts.reduce((total, side) => total + side[band], 0));
  return { counts, both, unknown, total: both.reduce((total, people) => total + people, 0) };
}

// Returns the median age, assuming that people are spread evenly over the band that contains it.
function medianAge(bands, { both, total }) {
  let younger = 0;
  for (const [at, { low, high }] of bands.entries()) {
    if (total > 0 && younger + both[at] >= total / 2) {
      return high === null ? `${low} or more` : number(low + ((high + 1 - low) * (total / 2 - younger)) / both[at], 1);
    }
    younger += both[at];
  }
  return "–";
}

function drawAges(series, block, area) {
  byId("ages").hidden = !series.ages || !(block.categories?.length > 1);
  if (byId("ages").hidden) return;
  const years = series.publishedYears.filter((year) => block.years.includes(year));
  const year = setChoices(byId("ages-year"), years.map((each) => [each, each]), series.latestYear);
  const now = byAge(series.ages, block.categories, (at) => estimateOf(block, 0, area, at, year));
  const census = byAge(series.ages, block.categories, (at) => censusOf(block, area, at));
  drawPyramid("ages", series.ages, [datedFigure(series, year), now], [`${series.baseTitle}, ${series.censusDate}`, census]);
}

// Draws the chart, legend and table whose ids begin with `id`. Each of the two populations is a title and the result of
// byAge. The second is drawn as an outline, if it has any people.
function drawPyramid(id, { bands, sides, groups }, [title, now], [earlierTitle, earlier]) {
  const shown = [[title, now], ...(earlier.total ? [[earlierTitle, earlier]] : [])];
  const row = (name, write) => html("tr", {}, html("th", { scope: "row" }, name), shown.map(([, ages]) => html("td", { class: "n" }, write(ages))));
  const group = ({ label, low, high }) => row(label, ({ both, total }) => {
    const people = both.reduce((sum, each, at) => sum + (bands[at].low >= low && bands[at].low <= (high ?? Infinity) ? each : 0), 0);
    return [number(people), " ", html("div", { class: "soft" }, percent((100 * people) / total, false))];
  });
  fill(byId(`${id}-table`), html("table", { class: "compact" },
    html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Age"), shown.map(([name]) => html("th", { scope: "col", class: "n" }, name)))),
    html("tbody", {}, row("Median age", (ages) => medianAge(bands, ages)), groups.map(group),
      shown.some(([, ages]) => ages.unknown) && row("Age not known", (ages) => number(ages.unknown)))));

  const colours = sides.length ? ["#7ba7cc", "#e0a370"] : ["#7ba7cc"];
  const signed = (counts, side) => counts.map((people) => (sides.length && !side ? -people : people));
  const bars = now.counts.map((counts, side) => ({
    type: "bar", orientation: "h", x: signed(counts, side), y: [...bands.keys()], marker: { color: colours[side] }, hoverinfo: "text",
    hovertext: bands.map(({ label }, at) => [`${sides[side] ?? ""} ${label}`, ...shown.map(([name, ages]) => `${name}: ${number(ages.counts[side][at])}`)].map(escapeHtml).join("<br>")),
  }));
  const outlines = (earlier.total ? earlier.counts : []).map((counts, side) => ({
    x: signed(counts, side).flatMap((people) => [people, people]), y: bands.flatMap((_, at) => [at - 0.5, at + 0.5]),
    mode: "lines", hoverinfo: "skip", line: { color: NAVY, width: 1.4 }, fill: "tozerox", fillcolor: "rgba(23, 50, 77, 0.1)", zorder: -1,
  }));
  const edges = outlines.map(({ x, y, line }) => ({ x, y, line, mode: "lines", hoverinfo: "skip" }));
  const reach = Math.max(1, ...now.counts.flat(), ...earlier.counts.flat()) * 1.05;
  const unit = 10 ** Math.floor(Math.log10(reach));
  const step = Math.max(1, [0.5, 1, 2, 5].map((each) => each * unit).find((each) => reach / each < 3));
  const ticks = [-2, -1, 0, 1, 2].map((at) => at * step);
  const named = [...bands.keys()].filter((at) => at % (bands.length > 25 ? 5 : 1) === 0);
  const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
  plot(byId(`${id}-chart`), [...bars, ...outlines, ...edges], {
    barmode: "overlay", bargap: bands.length > 25 ? 0 : 0.12,
    xaxis: { tickvals: ticks, ticktext: ticks.map((tick) => short.format(Math.abs(tick))), range: [sides.length ? -reach : 0, reach], title: "People in each band" },
    yaxis: { tickvals: named, ticktext: named.map((at) => escapeHtml(bands[at].label)), range: [-0.5, bands.length - 0.5], showgrid: false },
  });
  const key = (attributes, text) => html("span", {}, legendKey(svg("path", { d: "M-12-5h24v10h-24z", ...attributes })), text);
  fill(byId(`${id}-legend`), colours.map((fill, side) => key({ fill }, sides[side] ?? title)), earlier.total > 0 && key({ fill: BAND, stroke: NAVY }, earlierTitle));
}
