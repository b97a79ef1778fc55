// How each year's figure for an area follows from the last, and the decisions that affect it.

function drawYearlyChange(series, depth, area) {
  const block = series.blocks[depth];
  const years = series.publishedYears.filter((year) => block.years?.includes(year));
  const amount = (part, year) => block.parts(0, area, part, block.years.indexOf(year));
  const parts = (block.parts ? [...series.parts.entries()] : []).filter(([at, { start }]) => years.some((year) => (start ? Number.isFinite(amount(at, year)) : amount(at, year))));
  const decisions = series.decisions.filter(({ areas }) => areas[depth].includes(area));
  byId("why").hidden = !parts.length && !decisions.length;
  const row = (name, write, className = "") => html("tr", { class: className }, html("th", { scope: "row" }, name), years.map((year) => html("td", { class: "n" }, write(year))));
  fill(byId("why-table"), html("table", { style: `--columns: ${years.length + 3}` },
    html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Part"), years.map((year) => yearHeading(series, year)))),
    html("tbody", {},
      parts.map(([at, { name, start }]) => row(capitalise(name), (year) => (Number.isFinite(amount(at, year)) ? number(amount(at, year), 0, !start) : ""))),
      row(block.categories?.length > 1 ? "Estimate, all together" : "Estimate", (year) => number(estimateOf(block, 0, area, ALL, year)), "official"))),
  ).hidden = !parts.length;
  showLatestYear(byId("why-table"));
  const shared = !decisions.length && parts.some(([, { isDecisions }]) => isDecisions);
  fill(byId("why-decisions"),
    decisions.map(({ year, text, reason }) => html("li", {}, html("b", {}, `Decision for ${year}: `), `${text}.`, html("span", { class: "soft" }, reason))),
    shared && html("li", {}, "The decisions are for other areas. They affect this one because all areas must still add up to the control."));
}

function yearHeading(series, year) {
  const marks = { scope: "col", class: year === series.latestYear ? "n latest" : "n" };
  return html("th", marks, String(year), isForecast(series, series.methods[0], year) && html("div", {}, series.forecastWord));
}

// Scrolls a table of years that is wider than the screen, so that the latest year is in view.
function showLatestYear(container) {
  const latest = container.querySelector(".latest");
  if (latest) container.scrollLeft += latest.getBoundingClientRect().right - container.getBoundingClientRect().right;
}
