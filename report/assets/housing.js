// An area's housing table, with the years across.

function drawHousing(series, depth, area) {
  const block = series.blocks[depth];
  const years = block.housing ? series.publishedYears.filter((year) => block.years.includes(year)) : [];
  const figure = (at, year) => block.housing(0, area, at, block.years.indexOf(year));
  const lines = [...series.housing.entries()].filter(([at]) => years.some((year) => Number.isFinite(figure(at, year))));
  byId("housing").hidden = !lines.length;
  if (!lines.length) return;
  const row = ([at, { title, decimals, isType }]) => html("tr", { class: isType ? "soft" : "" }, html("th", { scope: "row" }, title),
    years.map((year) => html("td", { class: "n" }, number(figure(at, year) / 10 ** decimals, decimals))));
  fill(byId("housing-table"), html("table", { style: `--columns: ${years.length + 3}` },
    html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Figure"), years.map((year) => yearHeading(series, year)))),
    html("tbody", {}, lines.map(row))));
  showLatestYear(byId("housing-table"));
  fill(byId("housing-remark"), series.housingHasGroupQuarters ? "" : "No group quarters were given, so everyone is counted in households.");
}
