// The choropleth map, and saving it as an image. The palettes are ColorBrewer's (Cynthia Brewer), all safe with colour blindness.

const PALETTES = {
  change: ["#8c510a", "#cf9f4e", "#f0ddb0", "#ebebe7", "#b5e0d9", "#5ab4ac", "#01665e"],
  error: ["#2166ac", "#67a9cf", "#c5deee", "#ebebe7", "#fdd3b8", "#ef8a62", "#b2182b"],
  size: ["#e3ecf4", "#b3cde3", "#8c96c6", "#8856a7", "#810f7c"],
};

const shortNumber = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

// Returns colour classes with round limits, symmetric about zero. About a tenth of the areas lie beyond the outer limits.
// `least` is the smallest outer limit, and `sides` has the words for the two ends.
function divergingScale(values, colours, { suffix = "%", least = 0.1, sides } = {}) {
  const reach = Math.max(quantile(sortedFinite(values.map(Math.abs)), 0.9) || 0, least);
  const unit = 10 ** Math.floor(Math.log10(reach));
  const ladders = [[0.2, 0.5, 1], [0.5, 1, 2], [0.5, 1.5, 3], [1, 2.5, 5], [2, 5, 10]];
  const miss = (ladder) => Math.abs(Math.log((ladder[2] * unit) / reach));
  const steps = ladders.sort((a, b) => miss(a) - miss(b))[0].map((step) => Number((step * unit).toPrecision(2)));
  const limits = [...steps.map((step) => -step).reverse(), ...steps];
  return { colours, limits, sides, label: (limit) => `${limit > 0 ? "+" : "−"}${shortNumber(Math.abs(limit))}${suffix}` };
}

// Returns colour classes at the quintiles, so that each has about as many areas.
function sequentialScale(values, unit = "") {
  const sorted = sortedFinite(values);
  const limits = [...new Set([0.2, 0.4, 0.6, 0.8].map((share) => Number(quantile(sorted, share)?.toPrecision(3))))].filter(Number.isFinite);
  return { colours: PALETTES.size.slice(0, limits.length + 1), limits, label: (limit) => shortNumber(limit) + unit };
}

class Choropleth {
  constructor(node, pick) {
    Object.assign(this, { node, pick });
    this.use([DATA.map, ...DATA.overlayMaps].find((data) => data?.paths));
    node.addEventListener("keydown", (event) => this.press(event));
  }

  // Draws the shapes of the geography or of an overlay, in place of those that were there.
  use(data) {
    const [{ node }, { width, height, paths, insets }] = [this, data];
    const hatch = `hatch-${node.parentNode.id}`;
    const stripe = width / 130;
    this.data = data;
    this.shapes = paths.map((d) => svg("path", { d }));
    this.shapeAt = new Map(this.shapes.map((shape, at) => [shape, at]));
    this.areas = svg("g", { class: "areas" }, this.shapes);
    this.borders = svg("path", { class: "borders" });
    this.outline = svg("path", { class: "outline" });
    this.drawing = svg(
      "svg", { role: "img", style: `--hatch: url(#${hatch}); --line: ${paths.length > 800 ? 0.15 : 0.6}` },
      svg("pattern", { id: hatch, width: stripe, height: stripe, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
        svg("rect", { width: stripe / 4, height: stripe, fill: "#aab0b6" })),
      this.areas, this.borders, this.outline,
      insets.map(({ x, y, text }) => svg("text", { x, y, "font-size": width / 46 }, text)),
    );
    this.key = html("div", { class: "scale" });
    const button = (sign, label, factor) => html("button", { "aria-label": label, click: () => this.zoom(factor) }, sign);
    fill(node, this.drawing, html("div", { class: "zoom" }, button("+", "Zoom in", 2), button("−", "Zoom out", 0.5), html("button", { class: "save", click: () => saveMap(this) }, "Save image")), this.key);
    this.view = { x: width / 2, y: height / 2, zoom: 1 };
    this.zoom(1);
    this.listen();
  }

  listen() {
    const areaUnder = ({ target }) => [this.containers[this.shapeAt.get(target)]].find((area) => area >= 0);
    let dragged = 0;
    this.drawing.addEventListener("pointerdown", () => (dragged = 0));
    this.drawing.addEventListener("pointermove", (event) => {
      const area = areaUnder(event);
      if (event.buttons && this.view.zoom > 1) {
        const pixels = this.drawing.getScreenCTM().a;
        dragged += Math.hypot(event.movementX, event.movementY);
        this.pan(-event.movementX / pixels, -event.movementY / pixels);
      }
      if (area === undefined || event.buttons) hideTip();
      else showTip(event, fullName(this.depth, area), this.describe(area));
    });
    this.drawing.addEventListener("pointerleave", hideTip);
    this.drawing.addEventListener("click", (event) => {
      if (dragged < 5 && areaUnder(event) !== undefined) this.pick(this.depth, areaUnder(event));
    });
  }

  press(event) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!way || this.view.zoom === 1) return;
    event.preventDefault();
    this.pan(...way.map((step) => (step * this.data.width) / this.view.zoom / 8));
  }

  zoom(factor) {
    this.view.zoom = Math.min(16, Math.max(1, this.view.zoom * factor));
    this.node.classList.toggle("zoomed", this.view.zoom > 1);
    this.pan(0, 0);
  }

  pan(right, down) {
    const { view } = this;
    const [across, high] = [this.data.width / view.zoom, this.data.height / view.zoom];
    view.x = Math.min(this.data.width - across / 2, Math.max(across / 2, view.x + right));
    view.y = Math.min(this.data.height - high / 2, Math.max(high / 2, view.y + down));
    this.drawing.setAttribute("viewBox", `${view.x - across / 2} ${view.y - high / 2} ${across} ${high}`);
  }

  // Colours the map from one value for each area at `depth`. Above the shapes' level, a shape takes its container's colour.
  paint(depth, values, { colours, limits, label, sides }, describe, title, note) {
    const data = mapOf(depth);
    const containers = data?.containers?.[depth];
    this.node.hidden = !containers;
    if (!containers) return;
    if (data !== this.data) this.use(data);
    const above = depth !== data.depth;
    Object.assign(this, { depth, describe, containers, painted: { colours, limits, label, sides, title, note } });
    let blanks = false;
    this.shapes.forEach((shape, at) => {
      const value = values[this.containers[at]];
      blanks ||= !Number.isFinite(value) && this.data.paths[at] !== "";
      shape.classList.toggle("blank", !Number.isFinite(value));
      shape.setAttribute("color", Number.isFinite(value) ? colours[limits.filter((limit) => value >= limit).length] : "#fff");
    });
    this.areas.classList.toggle("merged", above);
    this.borders.setAttribute("d", above ? this.data.borders[depth] : (this.data.borders.findLast((line, at) => line && !DATA.levels[at].grouping) ?? ""));
    this.drawing.setAttribute("aria-label", `Map: ${title}. The highest and lowest are listed below it.`);
    fill(
      this.key,
      colours.map((colour, at) => html("i", { style: `background: ${colour}` }, at > 0 && html("span", {}, label(limits[at - 1])),
        sides && at % (colours.length - 1) === 0 && html("b", {}, sides[at && 1]))),
      blanks && html("i", { class: "blank" }, html("span", {}, "none")),
    );
  }

  mark(depth, area) {
    this.outline.setAttribute("d", depth !== undefined && depth === this.data.depth ? this.data.paths[area] : "");
  }
}

// Returns the map as the data URL of a self-contained PNG: the part in view, with its title, legend and source.
function mapPicture(map) {
  const [width, margin] = [1600, 48];
  const [left, top, across, high] = map.drawing.getAttribute("viewBox").split(" ").map(Number);
  const scale = Math.min((width - 2 * margin) / across, 1400 / high);
  const [x, y, bottom] = [(width - across * scale) / 2, 150, 150 + high * scale];
  const canvas = html("canvas", { width, height: Math.ceil(bottom + 204) });
  const pen = canvas.getContext("2d");
  const family = getComputedStyle(document.body).fontFamily;
  const write = (text, x, y, size, fillStyle = SOFT, textAlign = "left") =>
    Object.assign(pen, { font: `${size}px ${family}`, fillStyle, textAlign }).fillText(text, x, y, width - 2 * margin);
  const box = (fillStyle, ...place) => Object.assign(pen, { fillStyle }).fillRect(...place);
  const stroke = (path, strokeStyle, pixels) => Object.assign(pen, { strokeStyle, lineWidth: pixels / scale, lineJoin: "round" }).stroke(path);
  box("#fff", 0, 0, canvas.width, canvas.height);

  pen.save();
  pen.rect(x, y, across * scale, high * scale);
  pen.clip();
  pen.setTransform(scale, 0, 0, scale, x - left * scale, y - top * scale);
  for (const shape of map.shapes) {
    const [path, colour] = [new Path2D(shape.getAttribute("d")), shape.getAttribute("color")];
    Object.assign(pen, { fillStyle: colour }).fill(path, "evenodd");
    stroke(path, shape.classList.contains("blank") ? "#aab0b6" : map.areas.classList.contains("merged") ? colour : "#fff", map.shapes.length > 800 ? 0.4 : 1);
  }
  stroke(new Path2D(map.borders.getAttribute("d")), "#33414f", 1.6);
  for (const inset of map.data.insets) write(inset.text, inset.x, inset.y, map.data.width / 46, SOFT, "center");
  pen.restore();

  const { colours, limits, label, sides, title, note } = map.painted;
  write(title, margin, 70, 40, NAVY);
  write(note, margin, 112, 24);
  colours.forEach((colour, at) => {
    box(colour, margin + at * 110, bottom + 60, 110, 20);
    if (at) write(label(limits[at - 1]), margin + at * 110, bottom + 108, 22, SOFT, "center");
  });
  sides?.forEach((text, side) => write(text, margin + side * colours.length * 110, bottom + 48, 22, NAVY, side ? "right" : "left"));
  if (map.key.querySelector(".blank")) write("White: no figure", margin + colours.length * 110 + 40, bottom + 78, 22);
  write(DATA.credit, margin, bottom + 168, 22);
  return canvas.toDataURL("image/png");
}

function saveMap(map) {
  const name = `${map.painted.note} ${map.painted.title}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100);
  html("a", { href: mapPicture(map), download: `${name}.png` }).click();
}
