// The search box: a combobox over every area's name, code and parent, which ignores case and accents.

const MAX_MATCHES = 10;

const searchable = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("’", "'").toLowerCase();

class AreaSearch {
  // `prefix` is that of the box's ids, and `hasLevel` says which levels it searches.
  constructor(pick, prefix = "", hasLevel = () => true) {
    Object.assign(this, { pick, prefix, hasLevel, input: byId(`${prefix}search`), list: byId(`${prefix}matches`), matches: [] });
    this.input.addEventListener("input", () => this.suggest());
    this.input.addEventListener("keydown", (event) => this.press(event));
    this.input.addEventListener("blur", () => this.open(false));
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  // An exact name or code comes first, then those that start with the query, and higher levels before lower.
  find(text) {
    this.index ??= DATA.levels.flatMap(({ codes, names }, depth) =>
      codes.map((code, area) => ({
        depth, area, code: searchable(code), name: searchable(names[area]), text: searchable(`${fullName(depth, area)} ${code}`),
      })));
    const query = searchable(text).trim();
    const words = query.split(/[\s,]+/);
    const fit = ({ code, name }) => (code === query || name === query ? 0 : name.startsWith(query) || code.startsWith(query) ? 1 : name.includes(words[0]) ? 2 : 3);
    return this.index
      .filter((entry) => this.hasLevel(entry.depth) && words.every((word) => entry.text.includes(word)))
      .sort((a, b) => fit(a) - fit(b) || b.depth - a.depth);
  }

  suggest() {
    if (!this.input.value.trim()) return this.open(false);
    const found = this.find(this.input.value);
    this.matches = found.slice(0, MAX_MATCHES);
    const options = this.matches.map(({ depth, area }, at) => html("li", { id: `${this.prefix}match-${at}`, role: "option", click: () => this.choose(at) },
      areaName(depth, area), " ", html("span", { class: "soft" }, placeLine(depth, area))));
    const rest = found.length - options.length;
    const remark = found.length ? rest > 0 && `And ${number(rest)} more. Keep typing.` : "No area matches.";
    fill(this.list, options, remark && html("li", { class: "soft", role: "presentation" }, remark));
    fill(byId(`${this.prefix}search-status`), `${number(found.length)} found`);
    this.open(true);
    this.highlight(0);
  }

  press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && this.list.hidden) this.suggest();
    else if (step) this.highlight((this.active + step + this.matches.length) % this.matches.length);
    else if (event.key === "Enter" && !this.list.hidden) this.choose(this.active);
    else if (event.key === "Escape" && !this.list.hidden) this.open(false);
    else return;
    event.preventDefault();
  }

  highlight(active) {
    this.active = active;
    this.matches.forEach((_, at) => byId(`${this.prefix}match-${at}`).setAttribute("aria-selected", at === active));
    if (this.matches[active]) this.input.setAttribute("aria-activedescendant", `${this.prefix}match-${active}`);
    else this.input.removeAttribute("aria-activedescendant");
  }

  choose(at) {
    if (!this.matches[at]) return;
    this.input.value = "";
    this.open(false);
    this.pick(this.matches[at].depth, this.matches[at].area);
  }

  open(shown) {
    this.list.hidden = !shown;
    this.input.setAttribute("aria-expanded", shown);
    if (!shown) this.input.removeAttribute("aria-activedescendant");
  }
}
