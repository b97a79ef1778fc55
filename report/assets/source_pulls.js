// Each source's weight and pull in one area, in rows that lead from the census to the latest figure.

function drawSourcePulls(series, depth, area) {
  const block = series.blocks[depth];
  const { readings, remainder, largerAreaNote } = DATA.pullWording;
  const pulls = (block.pulls ? series.sources : [])
    .map((name, at) => ({ name, weight: block.weights(0, area, at), people: block.pulls(0, area, at) }))
    .filter(({ weight, people }) => Number.isFinite(people) && (people || Number.isFinite(weight)));
  byId("pulls").hidden = !pulls.length;
  if (!pulls.length) return;
  const [census, estimate] = [Math.round(censusOf(block, area, ALL)), estimateOf(block, 0, area, ALL, series.latestYear)];
  const rest = pulls.reduce((left, { people }) => left - people, estimate - census);
  const reading = (weight, people) => readings[people > 0 ? "up" : people ? "down" : weight ? "slight" : "unused"];
  const meter = (weight) => html("span", { class: "meter" },
    html("span", {}, weight > 0 && weight < 0.5 ? "under 1%" : percent(weight, false, 0)), html("i", { style: `width: ${0.6 * weight}%` }));
  const row = (name, people, words = "", weight = "", className = "") => html("tr", { class: className },
    html("th", { scope: "row" }, name), html("td", { class: "soft" }, words), html("td", {}, weight), html("td", { class: "n" }, people));
  fill(byId("pulls-table"), html("table", {},
    html("thead", {}, html("tr", {}, [["Source", ""], ["What it shows", ""], ["Weight", "wide"], ["People", "n"]].map(([name, look]) => html("th", { scope: "col", class: look }, name)))),
    html("tbody", {},
      row(`${series.baseTitle}, ${series.censusDate}`, number(census)),
      pulls.map(({ name, weight, people }) => row(capitalise(name), number(people, 0, true), ...(Number.isFinite(weight) ? [reading(weight, people), meter(weight)] : []))),
      rest && row(remainder, number(rest, 0, true)),
      row(`Estimate, ${series.dates[series.latestYear]}`, number(estimate), "", "", "official"))));
  const finest = series.blocks.findIndex(({ absent }) => !absent);
  fill(byId("pulls-larger"), depth !== finest && largerAreaNote.replace("{areas}", () => DATA.levels[finest].plural));
}
