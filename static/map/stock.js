// The stock's bridges on a map, loaded by view; and the controls, list and address of the pages that have them.
import { counted, element, feature, latestOnly, near, number, swatch, viewQuery } from "./parts.js";

const CHOICES = ["colour", "year", "programme", "hide"];
const LISTED = 30;
const CLOSEST = 18;

export class Stock {
  constructor(map, feed, page) {
    const [address, query] = feed.split("?");
    Object.assign(this, { map, page, address, asked: new URLSearchParams(query), fetch: latestOnly(), entries: new Map() });
    this.controls = document.querySelector(`[data-map-controls="${map.box.id}"]`);
    this.given = new URLSearchParams(page ? location.search : "");
    // The bridges are on their way while the libraries load.
    if (!map.home) this.first = this.load({ width: viewQuery({ bounds: [], width: map.box.clientWidth }).width });
  }

  async start() {
    const { map, given } = this;
    const found = await this.first;
    if (found?.opening.bounds) map.fit((map.home = found.opening.bounds));
    const [lat, lon, zoom] = (given.get("at") ?? "").split(",").map(parseFloat);
    if (Math.abs(lat) <= 90 && Math.abs(lon) <= 360 && zoom >= -2 && zoom <= 22) map.goTo({ lon, lat, zoom });
    if (found?.is_whole) this.draw(found);
    else if (found || !this.first) await this.refresh();
    this.sayFar(found?.opening);
    this.listen();
    if (/^\d+$/.test(given.get("bridge"))) {
      const id = Number(given.get("bridge"));
      map.open([this.bridges?.find((each) => each.id === id) ?? { id, summary: this.summaryOf(id) }]);
    }
  }

  listen() {
    const { box } = this.map;
    box.addEventListener("map-move", () => {
      this.hasMoved = true;
      if (this.found?.is_whole) this.list();
      else this.refresh();
      this.remember();
    });
    box.addEventListener("map-open", () => this.remember());
    box.addEventListener("map-click", (event) => {
      const cell = event.detail.features.find(({ area }) => area);
      if (!cell) return;
      event.preventDefault();
      this.openCell(cell);
    });
    this.controls?.addEventListener("input", ({ target }) => {
      if (!CHOICES.includes(target.name)) return;
      this.asked.set(target.name, target.value);
      if (target.name === "year") this.controls.querySelector("output").value = target.value;
      if (target.name === "colour") this.asked.delete("hide");
      for (const part of this.controls.querySelectorAll("[data-for-colour]")) part.hidden = part.dataset.forColour !== this.asked.get("colour");
      this.changed();
    });
    this.page?.querySelector("[data-map-more]").addEventListener("click", () => this.list(true));
  }

  // While the slider is dragged, one request is out at a time, and the last position is always drawn.
  async changed() {
    this.remember();
    this.isDue = true;
    if (this.isChanging) return;
    this.isChanging = true;
    while (this.isDue) {
      this.isDue = false;
      await this.refresh();
    }
    this.isChanging = false;
    const { opened, panel } = this.map;
    if (opened?.id) this.map.load(panel.lastElementChild.lastElementChild, this.summaryOf(opened.id));
  }

  async load(view) {
    const { box } = this.map;
    box.ariaBusy = "true";
    try {
      const found = await this.fetch(`${this.address}?${new URLSearchParams([...this.parameters(), ...Object.entries(view)])}`);
      if (found) box.ariaBusy = null;
      if (found) this.map.say("fault", "");
      return found;
    } catch (error) {
      // Colours of another year or view must not stand under these controls.
      box.ariaBusy = this.found = null;
      const text = `The bridges could not be loaded. ${error.message}`;
      this.map.removeLayer("bridges");
      this.map.say("fault", element("span", { className: "error" }, text));
      this.page?.querySelector("[data-map-sentence]").replaceChildren(text);
      this.page?.querySelector("[data-map-bridges]").replaceChildren();
      return null;
    }
  }

  async refresh() {
    const found = await this.load(viewQuery(this.map.view()));
    if (found) this.draw(found);
  }

  parameters() {
    return [...this.asked].filter(([, value]) => value);
  }

  summaryOf(id) {
    return `/map/bridges/${id}/?${new URLSearchParams(this.parameters().filter(([name]) => name === "year" || name === "programme"))}`;
  }

  draw(found) {
    const { map } = this;
    this.found = found;
    const [summary, query] = this.summaryOf(0).split("0/?");
    this.bridges = found.bridges.map(({ id, identifier, name, at: [lon, lat], kind }) => (
      { id, kind, lon, lat, layer: "bridges", label: name || identifier, identifier: name && identifier, summary: `${summary}${id}/?${query}` }
    ));
    const features = found.cells.length ? this.discs(found) : this.bridges.map((each) => feature("Point", [each.lon, each.lat], each));
    map.setLayer({ name: "bridges", shape: "points", kinds: found.kinds, features, entries: this.legend(found.kinds) });
    if (this.first) this.sayUnplaced(found);
    map.say("cells", found.cells.length ? "Each circle is the bridges near it, with the worst at its centre. Zoom in to part them." : "");
    map.say("note", this.controls || found.as_of ? found.note : "");
    this.page?.querySelector("[data-map-sentence]").replaceChildren(found.sentence);
    this.list();
  }

  // A cell is a disc for each kind, with the area of that kind and all worse. None is too small to see.
  discs({ cells, kinds }) {
    const sum = (counts) => counts.reduce((a, b) => a + b, 0);
    const largest = Math.max(...cells.map(({ counts }) => sum(counts)));
    return cells.flatMap(({ at, area, counts }) => {
      const total = sum(counts);
      const about = { area, label: counted(total, "bridge"), note: kinds.flatMap(({ label }, place) => (counts[place] ? `${label}: ${number(counts[place])}` : [])).join("\n") };
      const outer = 3 + 9.5 * Math.cbrt(total / largest);
      let radius = 1.2;
      return kinds.flatMap(({ key }, place) => {
        if (!counts[place]) return [];
        radius = Math.max(outer * Math.sqrt(sum(counts.slice(0, place + 1)) / total), radius + 0.8);
        return feature("Point", at, { ...about, kind: key, radius });
      });
    });
  }

  openCell({ area, label, note, lon, lat }) {
    const { zoom } = this.map.view();
    if (zoom < CLOSEST) return this.map.goTo({ lon, lat, zoom: zoom + 2 });
    this.map.open([{ label: `List these ${label}`, note, href: this.listOf(area) }]);
  }

  listOf([west, south, east, north]) {
    const filters = new URLSearchParams(this.parameters().filter(([name]) => !CHOICES.includes(name)));
    const turn = near(west) - west;
    const edges = east + turn > 180 ? [-180, south, 180, north] : [west + turn, south, east + turn, north];
    const before = filters.get("area")?.split(",").map(Number) ?? edges;
    filters.set("area", edges.map((edge, place) => (place < 2 ? Math.max : Math.min)(edge, before[place]).toFixed(7)).join());
    if (!this.page && !filters.has("selection")) filters.set("selection", "all");
    return `/bridges/?${filters}`;
  }

  legend(kinds) {
    const hidden = () => new Set(this.asked.get("hide")?.split(",").filter(Boolean));
    return kinds.filter(({ key, count }) => count || hidden().has(key)).map((kind) => {
      if (!this.entries.has(kind.key)) {
        const tick = element("input", { type: "checkbox" });
        tick.onchange = () => {
          const keys = hidden();
          keys[tick.checked ? "delete" : "add"](kind.key);
          this.asked.set("hide", [...keys].join());
          this.changed();
        };
        this.entries.set(kind.key, element("li", {}, element("label", {}, this.controls ? tick : "", element("span"))));
      }
      const entry = this.entries.get(kind.key);
      const isCounted = this.first;
      entry.querySelector("span").replaceChildren(swatch(kind), kind.label, isCounted ? element("b", {}, number(kind.count)) : "");
      for (const tick of entry.querySelectorAll("input")) tick.checked = !hidden().has(kind.key);
      return entry;
    });
  }

  // The worst bridge may be one of these.
  sayUnplaced({ unplaced, total, kinds }) {
    if (!unplaced) return this.map.say("unplaced", "");
    const words = unplaced === total ? "None of these bridges has a position." : `Not on the map: ${counted(unplaced, "bridge")} with no position.`;
    const parts = kinds.filter((kind) => kind.unplaced).map((kind) => `${kind.label} (${number(kind.unplaced)})`);
    this.map.say("unplaced", element("b", {}, words), unplaced === total ? "" : ` They are: ${parts.join("; ")}.`);
  }

  sayFar(opening) {
    if (!opening?.far) return;
    const button = element("button", { type: "button", className: "link", onclick: () => this.map.fit(opening.whole) }, "Show all");
    this.map.say("far", `${counted(opening.far, "bridge")} ${opening.far === 1 ? "lies" : "lie"} far from the rest, outside the first view. `, button);
  }

  list(isMore) {
    if (!this.page || !this.found) return;
    const { map, page, found } = this;
    const { bounds } = map.view();
    const [west, south, east, north] = bounds;
    const inView = this.bridges.filter(({ lon, lat }) => lat >= south && lat <= north && Math.abs(near(lon, (west + east) / 2) - (west + east) / 2) <= (east - west) / 2);
    const total = found.cells.length ? found.cells.flatMap(({ counts }) => counts).reduce((a, b) => a + b) : inView.length;
    const list = page.querySelector("[data-map-bridges]");
    const start = isMore ? list.children.length : 0;
    const rows = inView.slice(start, start + LISTED).map((each) => map.row(each, () => map.open([each])));
    list[isMore ? "append" : "replaceChildren"](...rows);
    if (isMore) rows[0]?.firstChild.focus();
    page.querySelector("[data-map-more]").hidden = list.children.length >= inView.length;
    page.querySelector("[data-map-count]").replaceChildren(`${counted(total, "bridge")}. `, total ? element("a", { href: this.listOf(bounds) }, "List this area") : "");
  }

  // The page's address, and links to it, hold the view and the choices.
  remember() {
    const { lon, lat, zoom } = this.map.view();
    const update = (address) => {
      for (const name of CHOICES) address.searchParams[this.asked.get(name) ? "set" : "delete"](name, this.asked.get(name) || undefined);
      if (this.hasMoved) address.searchParams.set("at", [lat.toFixed(5), lon.toFixed(5), zoom.toFixed(2)].join());
      return address;
    };
    const readable = (address) => address.href.replaceAll("%2C", ",");
    for (const link of document.querySelectorAll(`[data-map-link="${this.map.box.id}"]`)) link.href = readable(update(new URL(link.href)));
    if (!this.page) return;
    const address = update(new URL(location.href));
    address.searchParams[this.map.opened?.id ? "set" : "delete"]("bridge", this.map.opened?.id);
    history.replaceState(null, "", readable(address));
  }
}
