// The page's address, which keeps what the reader chose through Reload and Back: #section?series=ages&level=county&area=003.
// It is all in the fragment, which a browser never sends to a server.

class Address {
  // `describe` returns the present choices as [key, value] pairs. `restore` shows those of an address.
  constructor(describe, restore) {
    Object.assign(this, { describe, restore, section: "" });
    history.scrollRestoration = "manual"; // The browser would scroll before the page is drawn.
    addEventListener("popstate", () => this.follow());
    addEventListener("scroll", () => {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.keepPosition(), 150);
    });
    document.addEventListener("click", (event) => {
      const section = event.target.closest('a[href^="#"]')?.hash.slice(1);
      if (!section || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.add(section);
      goToSection(section);
    });
  }

  // Shows what the address says, at the place where the reader left it or else at its section.
  async follow() {
    const [section, query] = location.hash.slice(1).split(/\?(.*)/);
    const top = history.state?.top;
    clearTimeout(this.timer);
    this.section = section;
    await this.restore(new URLSearchParams(query), () => (top === undefined ? goToSection(section) : scrollTo(0, top)));
  }

  // Records the choices as a new step, which Back undoes.
  add(section = this.section) {
    this.keepPosition();
    this.section = section;
    const fragment = this.fragment();
    if (fragment !== location.hash) this.write("pushState", fragment);
  }

  // Records the choices in place of the present step.
  amend(section = this.section) {
    this.section = section;
    this.write("replaceState", this.fragment());
  }

  keepPosition() {
    this.write("replaceState", location.hash);
  }

  fragment() {
    return `#${this.section}?${new URLSearchParams(this.describe().filter(([, value]) => value))}`;
  }

  write(method, fragment) {
    try {
      history[method]({ top: scrollY }, "", location.href.split("#")[0] + fragment);
    } catch (error) {
      if (error.name !== "SecurityError") throw error; // A preview in a sandboxed frame has no history of its own.
    }
  }
}

function goToSection(id) {
  const section = id && byId(id);
  if (!section) return;
  section.scrollIntoView();
  section.tabIndex = -1;
  section.focus({ preventScroll: true });
}
