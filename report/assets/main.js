// Starts the page, and shows one series at a time. `data-ready` on the body is set once everything is drawn.

async function start() {
  const profile = new AreaProfile();
  const fan = byId("projection") && new ProjectionFan();
  const choose = (depth, area) => {
    profile.pick(depth, area);
    fan?.pick(depth, area);
    places.mark(depth, area);
  };
  const go = (depth, area) => {
    hideTip();
    choose(depth, area);
    const [section, facts] = byId("area").hidden ? ["projection", "fan-facts"] : ["area", "area-facts"];
    byId(section).scrollIntoView();
    byId(facts).focus({ preventScroll: true });
  };
  const [places, table] = [new ChangeAndErrorPanels(go), new AreaTable(go)];
  new AreaSearch(choose);
  if (fan) new AreaSearch(choose, "fan-", (depth) => fan.hasLevel(depth));

  async function show(index) {
    const series = DATA.series[index];
    delete document.body.dataset.ready;
    byId("series").value = index;
    const tested = seriesWithScores(series);
    await unpackEach([series, tested]);
    if (Number(byId("series").value) !== index) return;
    const subjectOf = (node) => (node.closest("#accuracy") ? tested : series);
    for (const node of document.querySelectorAll("[data-series]")) node.hidden = DATA.series[node.dataset.series] !== subjectOf(node);
    for (const node of document.querySelectorAll("[data-subject]")) {
      fill(node, subjectOf(node) === series ? series.title : `${tested.title}, the back-test of ${series.title}`);
    }
    for (const node of document.querySelectorAll("[data-choose]")) {
      node.setAttribute("aria-pressed", Number(node.dataset.choose) === index);
      node.closest("tr").classList.toggle("chosen", Number(node.dataset.choose) === index);
    }
    for (const node of document.querySelectorAll('#accuracy, .bar [href="#accuracy"]')) node.hidden = !tested.ranked.length;
    for (const node of document.querySelectorAll('#backtests, .bar [href="#backtests"]')) node.hidden = !series.hasOwnBacktests;
    const isCompared = document.querySelector("#comparison [data-series]:not([hidden])");
    for (const node of document.querySelectorAll('#comparison, .bar [href="#comparison"]')) node.hidden = !isCompared;
    for (const node of document.querySelectorAll('.bar [href="#all"]')) node.hidden = series.backTest;
    // The fan takes the place of a projection's profile, unless there is a benchmark to draw.
    for (const node of document.querySelectorAll('#area, .bar [href="#area"]')) node.hidden = Boolean(series.projection) && !series.ranked.length;
    places.show(series);
    table.show(series);
    profile.show(series);
    drawAccuracy(tested, document.querySelector("#accuracy [data-series]:not([hidden])"));
    await fan?.follow(series);
    await Promise.all(plotting);
    for (const chart of document.querySelectorAll(".chart.js-plotly-plot")) if (chart.offsetParent) Plotly.Plots.resize(chart);
    document.body.dataset.ready = "";
  }

  byId("series").addEventListener("change", ({ target }) => show(Number(target.value)));
  for (const node of document.querySelectorAll("[data-choose]")) node.addEventListener("click", () => show(Number(node.dataset.choose)));
  await show(DATA.opening);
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

if (DATA.series.length) {
  start().catch((error) => {
    fill(byId("failure"), "The maps and charts could not be drawn. They need a browser from 2023 or later.").hidden = false;
    throw error;
  });
}
