// The page's data, and how its figures are read and written. The scripts are joined into one module.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ALL = -1; // In place of a category: all of them together.

async function inflate(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Undoes packing.pack. The result gives the figure at (method, area, category, year), or NaN.
async function unpack({ shape, decimals, packed }) {
  const bytes = await inflate(packed);
  const [methods, areas, categories, years] = shape;
  const slice = areas * categories * years;
  const size = methods * slice;
  const values = new Float64Array(size);
  for (let at = 0; at < size; at++) {
    let folded = 0;
    for (let plane = bytes.length - size; plane > 0; plane -= size) folded = folded * 256 + bytes[plane + at];
    values[at] = (folded % 2 ? -(folded + 1) / 2 : folded / 2) + (at % years ? values[at - 1] : 0);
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

// The scored series that this one learns from, oldest first.
function lessonsOf(series) {
  return series.learnsFrom.map((lesson) => DATA.series.find(({ name }) => name === lesson)).filter((each) => each?.ranked.length);
}

function methodTitle(series, method) {
  return series.titles[series.methods.indexOf(method)];
}

// [depth, name] of each level and grouping for which the page has the series' figures.
function levelChoices(series) {
  return DATA.levels.map(({ level }, depth) => [depth, level]).filter(([depth]) => series.blocks[depth].values);
}

// The series whose scores speak for this one: itself, or until it has a benchmark, the one that it learns from.
function testedSeries(series) {
  return series.ranked.length ? series : (lessonsOf(series).at(-1) ?? series);
}

function sumOver(categories, category, read) {
  return category === ALL ? categories.reduce((total, _, at) => total + read(at), 0) : read(category);
}

function estimateOf(block, method, area, category, year) {
  const at = block.years.indexOf(year);
  return at < 0 ? NaN : sumOver(block.categories, category, (each) => block.values(method, area, each, at));
}

// A census may give totals alone.
function censusOf(block, area, category) {
  if (!block.census) return NaN;
  if (block.censusByCategory) return sumOver(block.categories, category, (each) => block.census(0, area, each));
  return category === ALL || block.categories.length === 1 ? block.census(0, area, 0) : NaN;
}

// A figure with its changes, from the census in whole people, as it is printed.
function changes(now, count, last) {
  const census = Math.round(count);
  const share = (then) => (then ? (100 * (now - then)) / Math.abs(then) : NaN);
  return { now, census, last, censusChange: now - census, censusPercent: share(census), lastChange: now - last, lastPercent: share(last) };
}

// Bounds do not add up, so a total over categories has none.
function boundsOf(block, area, category, year) {
  const known = block.bounded && category !== ALL;
  return [0, 1].map((side) => (known ? estimateOf(block, block.methods.length + side, area, category, year) : NaN));
}

// A benchmark may give totals alone, which say nothing of one category.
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

function changeOf(block, area, category, from, to) {
  const then = estimateOf(block, 0, area, category, from);
  return then ? (100 * (estimateOf(block, 0, area, category, to) - then)) / Math.abs(then) : NaN;
}

function isForecast(series, method, year) {
  return series.forecasts[series.methods.indexOf(method)].includes(year);
}

// [value, label] for a menu. Rates cannot be added up.
function categoryChoices(series, block) {
  const each = block.categories.map((label, at) => [at, label]);
  return each.length > 1 && !series.rate ? [...each, [ALL, "All together"]] : each;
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

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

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

function sortedKnown(values) {
  return Float64Array.from(values.filter(Number.isFinite)).sort();
}
