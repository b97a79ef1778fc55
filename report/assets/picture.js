// A map as a PNG that can stand alone: the part in view, with its title, its key and its source.

function mapPicture(map) {
  const [width, margin] = [1600, 48];
  const [left, top, across, high] = map.drawing.getAttribute("viewBox").split(" ").map(Number);
  const scale = Math.min((width - 2 * margin) / across, 1400 / high);
  const [x, y, bottom] = [(width - across * scale) / 2, 150, 150 + high * scale];
  const canvas = html("canvas", { width, height: Math.ceil(bottom + 180) });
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
  for (const inset of DATA.map.insets) write(inset.text, inset.x, inset.y, DATA.map.width / 46, SOFT, "center");
  pen.restore();

  const { colours, limits, label, title, note } = map.painted;
  write(title, margin, 70, 40, NAVY);
  write(note, margin, 112, 24);
  colours.forEach((colour, at) => {
    box(colour, margin + at * 110, bottom + 36, 110, 20);
    if (at) write(label(limits[at - 1]), margin + at * 110, bottom + 84, 22, SOFT, "center");
  });
  if (map.key.querySelector(".blank")) write("White: no figure", margin + colours.length * 110 + 40, bottom + 54, 22);
  write(DATA.credit, margin, bottom + 144, 22);
  return canvas.toDataURL("image/png");
}

function saveMap(map) {
  const name = `${map.painted.note} ${map.painted.title}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100);
  html("a", { href: mapPicture(map), download: `${name}.png` }).click();
}
