// What the Plotly charts share. Methods differ in marker as well as in colour.

const NAVY = "#17324d";
const SOFT = "#5a6673";
const MARKERS = {
  circle: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M-3.5-3.5h7v7h-7z",
  "triangle-up": "M0-4.5l4.5 8h-9z",
  diamond: "M0-5l5 5-5 5-5-5z",
  "triangle-down": "M0 4.5l4.5-8h-9z",
  cross: "M-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
  hourglass: "M-4-4h8l-8 8h8z",
};

// Unpacks and runs plotly.js. That is slow, so it waits for the text and maps to be painted first.
async function loadPlotly() {
  await new Promise((resume) => setTimeout(resume, 30));
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await inflate(byId("plotly").textContent));
  document.head.append(script);
}

// Plotly reads its labels as HTML.
function escapeHtml(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Returns the published method, the best three, and the worst.
function leadingMethods(series) {
  return [...new Set([series.methods[0], ...series.ranked.slice(0, 3), ...series.ranked.slice(-1)])];
}

function styleOf(series, method) {
  return { ...DATA.styles[method], width: method === series.methods[0] ? 3 : 1.4 };
}

function methodLabel(series, method, year) {
  const marks = [
    method === series.methods[0] && !series.backTest && CHOSEN,
    series.tuned.includes(method) && "tuned",
    isForecast(series, method, year) && series.forecastWord,
  ].filter(Boolean);
  return marks.length ? `${methodTitle(series, method)} (${marks.join(", ")})` : methodTitle(series, method);
}

// Returns the traces of a method's line. Points for which `forecast` is true are dotted and have open markers.
function methodTraces(series, method, x, y, texts, forecast = []) {
  const { colour, symbol, width } = styleOf(series, method);
  const trace = (keep, dash) => ({
    x, y: y.map((value, at) => (keep(at) ? value : null)), mode: "lines", hoverinfo: "skip", line: { color: colour, width, dash },
  });
  const marker = { color: colour, size: width > 2 ? 7.5 : 6.5, symbol: x.map((_, at) => (forecast[at] ? `${symbol}-open` : symbol)) };
  return [
    trace((at) => !forecast[at], "solid"),
    ...(forecast.includes(true) ? [trace((at) => forecast[at] || forecast[at + 1], "dot")] : []),
    { x, y, mode: "markers", marker, hovertext: texts.map(escapeHtml), hoverinfo: "text" },
  ];
}

function legendKey(...drawing) {
  return svg("svg", { viewBox: "-13 -6 26 12", "aria-hidden": "true" }, drawing);
}

// Returns a button for each method, which adds it to the set `shown` or removes it.
function legendButtons(series, methods, shown, redraw, year) {
  return methods.map((method) => {
    const { colour, symbol, width } = styleOf(series, method);
    const click = ({ currentTarget }) => {
      if (!shown.delete(method)) shown.add(method);
      currentTarget.setAttribute("aria-pressed", shown.has(method));
      redraw();
    };
    const key = legendKey(
      svg("path", { d: "M-13 0h26", stroke: colour, "stroke-width": width }),
      svg("path", { d: MARKERS[symbol], fill: colour }),
    );
    return html("button", { "aria-pressed": shown.has(method), click }, key, methodLabel(series, method, year));
  });
}

function wholeTicks(first, last, node) {
  const least = (last - first) / Math.max(3, node.clientWidth / 60);
  return { dtick: [1, 2, 5, 10, 20].find((step) => step >= least) ?? 50, tickformat: "d" };
}

let plotlyLoaded;
const plotting = new Set();
const drawnContent = new WeakMap();

function plot(node, traces, { xaxis = {}, yaxis = {}, ...rest }) {
  const axis = ({ title, ...own }) => ({
    automargin: true, fixedrange: true, zeroline: false, gridcolor: "#eeede8", linecolor: "#c5c9cd",
    title: { text: escapeHtml(title ?? ""), standoff: 10, font: { size: 12 } }, ...own,
  });
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT },
    margin: { l: 8, r: 12, t: 14, b: 8 },
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#1a2733", bordercolor: "#1a2733", font: { color: "#fff", size: 12.5 } },
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
    xaxis: axis({ showgrid: false, showline: true, ticks: "outside", tickcolor: "#c5c9cd", ...xaxis }),
    yaxis: axis({ ticklabelstandoff: 6, ...yaxis }),
    ...rest,
  };
  // Plotly takes as long to draw the same chart again. One that was drawn while hidden has not measured its labels.
  const content = node.offsetParent && JSON.stringify([traces, layout]);
  if (content && content === drawnContent.get(node)) return;
  drawnContent.set(node, content);
  const drawn = (plotlyLoaded ??= loadPlotly()).then(() => Plotly.react(node, traces, layout, { displayModeBar: false, responsive: true }));
  plotting.add(drawn);
  drawn.then(() => plotting.delete(drawn));
}

// Paper is seldom as wide as the window, and Plotly cannot redraw before printing. A viewBox makes the charts scale.
function scaleChartsForPrint(printing) {
  for (const drawing of document.querySelectorAll(".chart .main-svg")) {
    if (printing) drawing.setAttribute("viewBox", `0 0 ${drawing.getAttribute("width")} ${drawing.getAttribute("height")}`);
    else drawing.removeAttribute("viewBox");
  }
}
