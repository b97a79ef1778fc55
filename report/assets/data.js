// The page's data, and the functions that read and format its figures. All the scripts are joined into one module.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ALL = -1; // Passed in place of a category, it means the total of all categories.
const IS_PUBLISHED = !["draft", "withdrawn"].includes(DATA.status);
const CHOSEN = IS_PUBLISHED ? "published" : "chosen"; // The word for the method that gives a series its figures.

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

// Returns the levels of `levelChoices` in the order in which a reader wants them: the finest first, but cities before their parts.
function preferredDepths(series) {
  const depths = levelChoices(series).map(([depth]) => depth);
  const whole = depths.find((depth) => DATA.levels[depth].madeOfParts);
  return whole === undefined ? depths : [...new Set([whole, ...depths.filter(Boolean), ...depths])];
}

// Returns the series whose scores are shown for this one: itself, or its latest training series if it has no scores.
function seriesWithScores(series) {
  return series.ranked.length ? series : (trainingSeriesOf(series).at(-1) ?? series);
}

function sumOver(categories, category, read) {
  return category === ALL ? categories.reduce((total, _, at) => total + read(at), 0) : read(category);
}

// A total is over the categories that the year has, since a label may first appear in a later one.
function estimateOf(block, method, area, category, year) {
  const at = block.years.indexOf(year);
  if (at < 0) return NaN;
  if (category !== ALL) return block.values(method, area, category, at);
  const known = block.categories.map((_, each) => block.values(method, area, each, at)).filter(Number.isFinite);
  return known.length ? known.reduce((total, value) => total + value) : NaN;
}

function hasCensus(block, category) {
  return Boolean(block.census) && (block.censusByCategory || category === ALL || block.categories.length === 1);
}

// Returns the area's census count, or NaN for one category of a census that has only totals. A projection has the
// estimates of its launch year in place of the census.
function censusOf(block, area, category) {
  if (!hasCensus(block, category)) return NaN;
  if (category === ALL && block.censusTotal) return block.censusTotal(0, area, 0);
  return block.censusByCategory ? sumOver(block.categories, category, (each) => block.census(0, area, each)) : block.census(0, area, 0);
}

// Returns a figure with its changes since the census and since last year.
function changes(now, census, last) {
  return { now, census, last, censusChange: now - census, censusPercent: percentChange(census, now), lastChange: now - last, lastPercent: percentChange(last, now) };
}

// Returns what a year's changes are counted from: the census, rounded as it is printed, or the first year if it lacks the category.
function baseOf(series, block, category, year) {
  const [first] = series.publishedYears;
  if (hasCensus(block, category)) {
    return { title: `${series.baseTitle}, ${series.censusDate}`, phrase: series.basePhrase, of: (area) => Math.round(censusOf(block, area, category)) };
  }
  return { title: datedFigure(series, first), phrase: String(first), of: (area) => (first < year - 1 ? estimateOf(block, 0, area, category, first) : NaN) };
}

// Returns a function that gives an area's `changes`. The maps, the lists, the table and the area's page all use it.
function changesIn(series, block, category, year) {
  const base = baseOf(series, block, category, year);
  const last = (area) => (year - 1 === series.projection?.launchYear ? base.of(area) : estimateOf(block, 0, area, category, year - 1));
  return (area) => changes(estimateOf(block, 0, area, category, year), base.of(area), last(area));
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

// Returns the areas of the level at `upper` that an area lies in, wholly or in part. An overlay's areas lie in none.
function areasAround(depth, area, upper) {
  const { grouping, members } = DATA.levels[depth];
  let areas = grouping ? (members?.[area] ?? []) : upper >= depth ? [area] : [];
  for (let at = grouping ? 0 : depth; at < upper; at++) areas = areas.map((each) => DATA.levels[at].parents[each]);
  return [...new Set(areas)];
}

// Returns the line under an area's name, such as "Ohio · county 39049". A code that only repeats the name is left out.
function placeLine(depth, area) {
  const { level, codes, madeOfParts } = DATA.levels[depth];
  const around = madeOfParts ? areasAround(depth, area, 1).map((at) => areaName(1, at)).join(", ") : parentName(depth, area);
  return [around, ` ${areaName(depth, area)}`.endsWith(` ${codes[area]}`) ? level : `${level} ${codes[area]}`].filter(Boolean).join(" · ");
}

// Returns the depths of the nested levels that may contain the areas at `depth`, from the finest.
function depthsAbove(depth) {
  return [...DATA.levels.keys()].filter((upper) => !DATA.levels[upper].grouping && upper > (DATA.levels[depth].grouping ? 0 : depth));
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
