// The page's data, and the functions that read and format its figures. All the scripts are joined into one module.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ALL = -1; // Passed in place of a category, it means the total of all categories.

async function inflate(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Decodes what `pack` in page_encoding.py made. Returns a function that gives the figure at (method, area, category, year), or NaN.
async function unpack({ shape, decimals, packed }) {
  const bytes = await inflate(packed);
  const [methods, areas, categories, years] = shape;
  const slice = areas * categories * years;
  const size = methods * slice;
  const values = new Float64Array(size);
  for (let at = 0; at < size; at++) {
    let zigzag = 0;
    for (let plane = bytes.length - size; plane > 0; plane -= size) zigzag = zigzag * 256 + bytes[plane + at];
    values[at] = (zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2) + (at % years ? values[at - 1] : 0);
  }
  return (method, area, category, year = 0) => {
    const cell = (area * categories + category) * years + year;
    if (!bytes[method * slice + cell]) return NaN;
    return (values[cell] + (method ? values[method * slice + cell] : 0)) / 10 ** decimals;
  };
}

async function unpackSeries(series) {
  for (const part of [...series.blocks, series.effect ?? {}]) {
    for (const [key, value] of Object.entries(part)) if (value?.packed) part[key] = await unpack(value);
  }
}

const unpackEach = (list) => Promise.all(list.map((series) => (series.unpacked ??= unpackSeries(series))));

// Returns this series' training series that have scores, oldest first.
function trainingSeriesOf(series) {
  return series.trainingSeries.map((trainingName) => DATA.series.find(({ name }) => name === trainingName)).filter((each) => each?.ranked.length);
}

function methodTitle(series, method) {
  return series.titles[series.methods.indexOf(method)];
}

// Returns [depth, name] for each level and grouping for which the page has the series' figures.
function levelChoices(series) {
  return DATA.levels.map(({ level }, depth) => [depth, level]).filter(([depth]) => series.blocks[depth].values);
}

// Returns the series whose scores are shown for this one: itself, or its latest training series if it has no scores.
function seriesWithScores(series) {
  return series.ranked.length ? series : (trainingSeriesOf(series).at(-1) ?? series);
}

function sumOver(categories, category, read) {
  return category === ALL ? categories.reduce((total, _, at) => total + read(at), 0) : read(category);
}

function estimateOf(block, method, area, category, year) {
  const at = block.years.indexOf(year);
  return at < 0 ? NaN : sumOver(block.categories, category, (each) => block.values(method, area, each, at));
}

// Returns the area's census count, or NaN for one category of a census that has only totals. A projection has the
// estimates of its launch year in place of the census.
function censusOf(block, area, category) {
  if (!block.census) return NaN;
  if (block.censusByCategory) return sumOver(block.categories, category, (each) => block.census(0, area, each));
  return category === ALL || block.categories.length === 1 ? block.census(0, area, 0) : NaN;
}

// Returns a figure with its changes since the census and since last year. The census is rounded, as it is printed.
function changes(now, count, last) {
  const census = Math.round(count);
  const share = (then) => (then ? (100 * (now - then)) / Math.abs(then) : NaN);
  return { now, census, last, censusChange: now - census, censusPercent: share(census), lastChange: now - last, lastPercent: share(last) };
}

// Returns the lower and upper bound. Bounds cannot be summed, so a total over categories has none.
function boundsOf(block, area, category, year) {
  const known = block.bounded && category !== ALL;
  return [0, 1].map((side) => (known ? estimateOf(block, block.methods.length + side, area, category, year) : NaN));
}

// Whether the category has errors. A benchmark that has only totals gives none for a single category.
function isScored(block, category) {
  return Boolean(block.errors) && (category === ALL || block.scoredCategories.length === block.categories.length);
}

function truthOf(block, area, category, year) {
  const at = isScored(block, category) ? block.scoredYears.indexOf(year) : -1;
  return at < 0 ? NaN : sumOver(block.scoredCategories, category, (each) => block.truths(0, area, each, at));
}

// Whether errorOf gives the mean absolute error of the categories, rather than one signed error.
function isPooled(block, category) {
  return category === ALL && block.scoredCategories.length > 1;
}

function errorOf(block, method, area, category) {
  if (!isScored(block, category)) return NaN;
  if (!isPooled(block, category)) return block.errors(method, area, Math.max(category, 0));
  const sizes = block.scoredCategories.map((_, at) => Math.abs(block.errors(method, area, at))).filter(Number.isFinite);
  return sizes.reduce((total, size) => total + size, 0) / sizes.length;
}

function percentChange(then, now) {
  return then ? (100 * (now - then)) / Math.abs(then) : NaN;
}

function changeOf(block, area, category, from, to) {
  return percentChange(...[from, to].map((year) => estimateOf(block, 0, area, category, year)));
}

function isForecast(series, method, year) {
  return series.forecasts[series.methods.indexOf(method)].includes(year);
}

// Returns "estimate", "forecast" or "projection".
function figureWord(series, year, method = series.methods[0]) {
  return series.projection || isForecast(series, method, year) ? series.forecastWord : "estimate";
}

// Returns a heading such as "Estimate, 1 July 2024".
function datedFigure(series, year) {
  return `${capitalise(figureWord(series, year))}, ${series.dates[year]}`;
}

// Returns the [value, label] choices for a category menu. Rates cannot be summed, so they have no "All together".
function categoryChoices(series, block) {
  const each = block.categories.map((label, at) => [at, label]);
  return each.length > 1 && !series.rate ? [...each, [ALL, "All together"]] : each;
}

// Returns the map that shows a level: an overlay's own, or else that of the geography.
function mapOf(depth) {
  return DATA.overlayMaps[depth] ?? DATA.map;
}

function areaName(depth, area) {
  const { names, codes, level } = DATA.levels[depth];
  return names[area] || `${level} ${codes[area]}`;
}

function parentName(depth, area) {
  const { parents } = DATA.levels[depth];
  return parents.length ? areaName(depth + 1, parents[area]) : "";
}

function fullName(depth, area) {
  return [areaName(depth, area), parentName(depth, area)].filter(Boolean).join(", ");
}

const capitalise = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const formats = new Map();

function number(value, decimals = 0, signed = false) {
  if (!Number.isFinite(value)) return "–";
  const key = `${decimals} ${signed}`;
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", { ...options, signDisplay: signed ? "exceptZero" : "negative" }));
  return formats.get(key).format(value).replace("-", "−");
}

function percent(value, signed = true, decimals = 1) {
  return Number.isFinite(value) ? `${number(value, decimals, signed)}%` : "–";
}

function quantile(sorted, share) {
  return sorted[Math.round(share * (sorted.length - 1))];
}

function sortedFinite(values) {
  return Float64Array.from(values.filter(Number.isFinite)).sort();
}
