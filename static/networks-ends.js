// Choosing the ends of a route: suggestions, as a combobox (WAI-ARIA Authoring Practices), and clicks on the map.
// Without this they are plain boxes, which the server reads in the same way.
"use strict";

{
  const KINDS = { node: "", place: "Place", street: "Street", junction: "Junction", position: "" };
  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const ask = async (input, query, signal) => {
    const response = await fetch(`${input.dataset.ends}?${new URLSearchParams(query)}`, { signal });
    if (!response.ok) throw new Error(response.statusText);
    return (await response.json()).results;
  };

  class End {
    constructor(input, word) {
      Object.assign(this, { input, word, found: [], picked: input.form.elements[`${input.name}_picked`] });
      this.list = element("ul", { id: `${input.id}-list`, role: "listbox", ariaLabel: "Suggestions", hidden: true });
      this.note = element("div", { className: "help", ariaLive: "polite" });
      const box = element("div", { className: "suggesting" });
      input.replaceWith(box);
      box.append(input, this.list, this.note);
      Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: "false" });
      input.setAttribute("aria-controls", this.list.id);
      input.addEventListener("input", () => this.typed());
      input.addEventListener("keydown", (event) => this.pressed(event));
      input.addEventListener("blur", () => this.close());
      this.list.addEventListener("mousedown", (event) => event.preventDefault()); // the box keeps the focus
    }

    // With no end, it is emptied.
    take(end) {
      this.close();
      this.end = end;
      this.input.value = end?.label ?? "";
      this.picked.value = end ? JSON.stringify([end.label, end.node]) : "";
      this.note.textContent = end?.note ?? "";
      mark();
    }

    typed() {
      this.close();
      [this.picked.value, this.note.textContent, this.found] = ["", "", []];
      if (this.end) {
        this.end = null;
        mark();
      }
      if (this.input.value.trim()) this.timer = setTimeout(() => this.suggest(), 150);
    }

    async suggest() {
      this.asking = new AbortController();
      try {
        this.found = await ask(this.input, { q: this.input.value }, this.asking.signal);
      } catch {
        return; // the form still works
      }
      this.list.replaceChildren(...this.found.map((end, place) => {
        const about = [KINDS[end.kind], end.note].filter(Boolean).join(", ");
        const onclick = () => this.choose(end);
        return element("li", { id: `${this.list.id}-${place}`, role: "option", onclick }, end.label, element("div", { className: "help" }, about));
      }));
      this.note.textContent = this.found.length ? "" : "Nothing on this network fits that yet.";
      this.show(this.found.length > 0);
    }

    choose(end) {
      this.take(end);
      const map = document.getElementById("network-map")?.map;
      if (!map) return;
      const [west, south, east, north] = map.view().bounds;
      if (end.x < west || end.x > east || end.y < south || end.y > north) map.goTo({ ...map.view(), lon: end.x, lat: end.y });
    }

    pressed(event) {
      const { length } = this.found;
      if (["ArrowDown", "ArrowUp"].includes(event.key) && length) {
        event.preventDefault();
        if (this.list.hidden) this.show(true);
        this.activate(event.key === "ArrowDown" ? (this.active + 1) % length : (Math.max(this.active, 0) + length - 1) % length);
      } else if (event.key === "Enter" && this.active >= 0) {
        event.preventDefault();
        this.choose(this.found[this.active]);
      } else if (event.key === "Escape") this.close();
    }

    activate(place) {
      this.active = place;
      [...this.list.children].forEach((option, index) => { option.ariaSelected = index === place; });
      if (place < 0) return this.input.removeAttribute("aria-activedescendant");
      this.input.setAttribute("aria-activedescendant", this.list.children[place].id);
      this.list.children[place].scrollIntoView({ block: "nearest" });
    }

    show(isShown) {
      [this.list.hidden, this.input.ariaExpanded] = [!isShown, isShown];
      this.activate(-1);
    }

    close() {
      clearTimeout(this.timer);
      this.asking?.abort();
      this.show(false);
    }
  }

  const ends = [...document.querySelectorAll("[data-ends]")].map((input, place) => new End(input, place ? "To" : "From"));
  const [from, to] = ends;

  function mark() {
    document.getElementById("network-map")?.map?.setLayer({
      name: "ends",
      shape: "points",
      kinds: [{ key: "end", label: "", colour: "#009e73", symbol: "circle-open", size: 22 }],
      features: ends.filter(({ end }) => end?.x != null).map(({ end, word }) => ({
        type: "Feature", geometry: { type: "Point", coordinates: [end.x, end.y] }, properties: { kind: "end", text: word },
      })),
    });
  }

  // A click fills whichever end is empty. With both chosen, it begins again.
  function pick(end) {
    if (from.input.value && !to.input.value) return to.take(end);
    if (from.input.value) to.take(null);
    from.take(end);
  }

  document.addEventListener("chart-drawn", ({ target }) => {
    if (target.id !== "network-map" || !from) return;
    target.on("plotly_click", ({ points: [{ customdata }] }) => {
      if (Array.isArray(customdata)) pick({ label: customdata[0], node: customdata[0] });
    });
  });

  let picking = Promise.resolve();

  // A click on a bridge opens the bridge, and one on a node that is drawn means just that node.
  document.addEventListener("map-click", (event) => {
    const { target: box, detail: { lon, lat, features } } = event;
    const node = features.find(({ layer }) => layer === "nodes");
    if (!from || (!node && features.some(({ layer }) => layer === "placements"))) return;
    event.preventDefault();
    picking = picking.then(async () => {
      const [end] = await ask(from.input, node ? { q: node.label } : { longitude: lon, latitude: lat }).catch(() => []);
      box.map.say("picking", end ? "" : "No junction could be found there. Try again, or type a name.");
      if (end) pick(end);
    });
  });
}
