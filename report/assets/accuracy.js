// The charts of error: by size class, by age, by years since the census, and the regression effect.

function drawAccuracy(series, container) {
  const draw = { bySize: drawBySize, byYear: drawByYear, byAge: drawByAge, effect: drawEffect };
  for (const node of container?.querySelectorAll("[data-chart]:empty") ?? []) draw[node.dataset.chart](series, node);
}

function chartNode(label) {
  return html("div", { class: "chart", role: "img", "aria-label": label });
}

// Draws a line of errors for each method. If there are more than six, only the leading ones are shown at first.
function drawLines(series, node, { lines, steps }, x, xaxis, yearAt) {
  const methods = lines.map(([method]) => method);
  const shown = new Set(methods.length <= 6 ? methods : leadingMethods(series));
  const chart = chartNode("Chart of each method's error. Its numbers follow.");
  const redraw = () => {
    const traces = lines.filter(([method]) => shown.has(method)).reverse().flatMap(([method, values]) => {
      const texts = values.map((value, at) => `${methodLabel(series, method, yearAt(at))}, ${steps[at]}: ${percent(value ?? NaN, false, 2)}`);
      return methodTraces(series, method, x, values, texts, steps.map((_, at) => isForecast(series, method, yearAt(at))));
    });
    plot(chart, traces, { xaxis: xaxis(chart), yaxis: { rangemode: "tozero", ticksuffix: "%" } });
  };
  const legend = legendButtons(series, methods, shown, redraw, yearAt(0));
  fill(node, chart, html("div", { class: "legend", role: "group", "aria-label": "Methods to draw" }, legend));
  redraw();
}

function drawBySize(series, node) {
  const { steps, counts } = series.bySize;
  const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
  const labels = steps.map((step) => escapeHtml(step).replace(/\d[\d,.]*/g, (size) => short.format(size.replaceAll(",", ""))).replace(" to under ", "–").replace(" and over", "+"));
  const xaxis = { tickvals: [...steps.keys()], ticktext: labels.map((label, at) => `${label}<br>(${number(counts[at])})`), range: [-0.3, steps.length - 0.7], title: "Size class (figures scored)" };
  drawLines(series, node, series.bySize, [...steps.keys()], () => xaxis, () => series.scoredYear);
}

function drawByAge(series, node) {
  const { steps } = series.byAge;
  const xaxis = (chart) => {
    const named = [...steps.keys()].filter((at) => at % Math.ceil(steps.length / (chart.clientWidth / 55)) === 0);
    return { tickvals: named, ticktext: named.map((at) => escapeHtml(steps[at])), title: "Age" };
  };
  drawLines(series, node, series.byAge, [...steps.keys()], xaxis, () => series.scoredYear);
}

function drawByYear(series, node) {
  const { steps } = series.byYear;
  const x = steps.map((year) => year - (series.baseYear ?? 0));
  const title = series.baseYear ? `Years since the census of ${series.baseYear}` : "Year";
  drawLines(series, node, series.byYear, x, (chart) => ({ ...wholeTicks(x[0], x.at(-1), chart), title }), (at) => steps[at]);
}

// Returns an axis range that may leave out the most extreme 1% on each side, so that outliers do not crowd the rest.
function axisRange(values) {
  const sorted = sortedFinite(values);
  const [low, high] = [quantile(sorted, 0.01), quantile(sorted, 0.99)];
  const spare = high - low || 1;
  return [Math.max(sorted[0], low - spare / 2) - spare / 20, Math.min(sorted.at(-1), high + spare / 2) + spare / 20];
}

function drawEffect(series, node) {
  const { effect, scoredDepth: depth, scoredYear: year } = series;
  const { plural, codes } = DATA.levels[depth];
  const what = { value: "true value", share: "true share of the area's total", change: "true change since the census", ratio: "benchmark as a share of the census base" }[effect.kind];
  const unit = effect.kind === "value" ? "" : "%";
  const menus = [html("select"), html("select")];
  const chart = chartNode(`Chart of error against the ${what}. A summary follows.`);
  const [verdict, note] = [html("p", { class: "verdict", "aria-live": "polite" }), html("p", { class: "note" })];
  const controls = html("div", { class: "controls", change: redraw }, html("label", {}, "Method", menus[0]), html("label", {}, "Category", menus[1]));
  fill(node, controls, chart, verdict, note);

  function redraw() {
    const method = setChoices(menus[0], effect.methods.map((label, at) => [at, methodLabel(series, label, year)]));
    const category = setChoices(menus[1], [...effect.categories.entries()]);
    const medians = effect.medians[method][category];
    chart.hidden = note.hidden = !medians;
    if (!medians) return fill(verdict, `Too few ${plural} have an error here.`);
    const x = effect.areas.map((_, at) => effect.positions(0, at, category));
    const y = effect.areas.map((_, at) => effect.errors(method, at, category));
    const [across, up] = [axisRange(x), axisRange([...y, 0])];
    const crowded = x.length > 500;
    const traces = [
      {
        x, y, mode: "markers", hoverinfo: "text", hovertext: effect.areas.map((area, at) => escapeHtml(`${fullName(depth, area)}: ${percent(y[at])}`)),
        marker: { color: "#3f7cac", size: crowded ? 4 : 7, opacity: crowded ? 0.3 : 0.5 },
      },
      { x: medians.x, y: medians.y, mode: "lines+markers", hoverinfo: "skip", line: { color: "#d55e00", width: 2.5 }, marker: { symbol: "diamond", size: 7 } },
    ];
    plot(chart, traces, {
      xaxis: { title: effect.kind === "change" ? `True change from the census to ${year}` : `${what[0].toUpperCase()}${what.slice(1)}, ${year}`, ticksuffix: unit, range: across },
      yaxis: { title: "Error", ticksuffix: "%", range: up, zeroline: true, zerolinecolor: "#8c96a1" },
    });
    fill(verdict, `For ${methodLabel(series, effect.methods[method], year)}, the median error is `, html("b", {}, percent(medians.low)),
      ` in the lowest fifth of ${plural}, and `, html("b", {}, percent(medians.high)), " in the highest.");
    const outside = x.filter((value, at) => Number.isFinite(value + y[at]) && (value < across[0] || value > across[1] || y[at] < up[0] || y[at] > up[1])).length;
    fill(note, `The line joins the medians of equal groups of ${plural}.`,
      x.length < codes.length && ` The dots are a sample of ${number(x.length)}; the medians are of all.`,
      outside > 0 && ` Dots beyond the frame: ${number(outside)}.`);
  }
  redraw();
}
