// The map that core/_maps describes: its buttons, legend, panel and roads. gl.js or scatter.js draws it.
import { GL } from "./gl.js";
import { counted, element, feature, latestOnly, near, number, swatch, viewQuery } from "./parts.js";
import { Scatter } from "./scatter.js";
import { Stock } from "./stock.js";

const LISTED = 200;

class Component {
  constructor(box, drawing) {
    Object.assign(this, { box, drawing, layers: new Map(), notes: new Map(), home: drawing.bounds, fetchRoads: latestOnly() });
    for (const name of ["canvas", "panel", "tip", "legend", "scale", "credit"]) this[name] = box.querySelector(`.map-${name}`);
  }

  async start() {
    const { box, drawing } = this;
    const page = box.closest("[data-map-page]");
    const stock = drawing.feed && new Stock(this, drawing.feed, page);
    const options = {
      description: box.dataset.description, isPage: Boolean(page), base: drawing.base,
      onMove: () => this.moved(), onClick: (at) => this.clicked(at), onHover: (found, point) => this.hovered(found, point),
      say: (topic, text) => this.say(topic, text),
    };
    await loadPlotly();
    this.drawer = (await GL.create(this.canvas, options)) ?? (await Scatter.create(this.canvas, options));
    const isReal = this.drawer instanceof GL;
    box.dataset.drawnWith = isReal ? "maplibre" : "scatter";
    this.scale.hidden = this.credit.hidden = !isReal;
    if (!isReal) this.say("scatter", "This browser has no WebGL2, so there are no coasts or base map.");
    box.map = this;
    box.addEventListener("click", ({ target }) => {
      if (target.dataset.zoom) this.zoomBy(Number(target.dataset.zoom));
      if (target.matches("[data-home]") && this.home) this.fit(this.home);
      if (target.matches(".map-close")) this.close();
    });
    box.addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    if (this.home) this.fit(this.home);
    // The stock's bridges lie beneath the page's own points, and the mark of the one that is open above all.
    this.setLayer({ name: "bridges", shape: "points", kinds: [], features: [] });
    this.show(drawing);
    if (stock) await stock.start();
    this.isStarted = true;
    await this.drawRoads();
    this.send("map-drawn");
  }

  send(name, detail) {
    return this.box.dispatchEvent(new CustomEvent(name, { detail, bubbles: true, cancelable: true }));
  }

  show({ layers }) {
    for (const { name } of this.drawing.layers) this.removeLayer(name);
    this.drawing.layers = layers;
    for (const layer of layers) this.setLayer(layer);
  }

  // `layer.entries` takes the place of the legend that its features would give.
  setLayer(layer) {
    this.layers.set(layer.name, layer);
    this.drawer.setLayer(layer);
    const entries = [...this.layers.values()].flatMap((each) => each.entries ?? this.entries(each));
    for (const entry of [...this.legend.children]) if (!entries.includes(entry)) entry.remove();
    // An entry that stays is not moved, or its box would lose the keyboard's focus.
    entries.forEach((entry, place) => this.legend.children[place] === entry || this.legend.insertBefore(entry, this.legend.children[place]));
  }

  removeLayer(name) {
    if (this.layers.has(name)) this.setLayer({ ...this.layers.get(name), features: [], entries: [] });
  }

  entries({ shape, kinds, features }) {
    return kinds.flatMap((kind) => {
      const count = kind.label ? features.filter(({ properties }) => properties.kind === kind.key).length : 0;
      const figure = shape === "points" && features.length > 1 ? [element("b", {}, number(count))] : [];
      return count ? element("li", {}, swatch(kind, shape), kind.label, ...figure) : [];
    });
  }

  fit(bounds) { this.drawer.fit(bounds); }

  goTo(place) { this.drawer.goTo(place); }

  view() { return this.drawer.view(); }

  zoomBy(steps) {
    const view = this.view();
    this.goTo({ ...view, zoom: view.zoom + steps });
  }

  say(topic, ...content) {
    if (!this.notes.has(topic)) this.notes.set(topic, this.box.querySelector(".map-notes").appendChild(element("span")));
    const note = this.notes.get(topic);
    const text = content.map((each) => each.textContent ?? each).join("");
    if (note.textContent.trim() !== text) note.replaceChildren(...content, text && " ");
  }

  moved() {
    const view = this.view();
    this.drawScale(view);
    if (!this.isStarted) return;
    clearTimeout(this.settling);
    this.settling = setTimeout(() => {
      this.send("map-move", this.view());
      this.drawRoads();
    }, 120);
  }

  drawScale({ zoom, lat }) {
    const metres = (110 * 40075017 * Math.cos((lat * Math.PI) / 180)) / 512 / 2 ** zoom;
    const [unit, size] = this.drawing.miles ? (metres > 1609.344 ? ["mi", 1609.344] : ["ft", 0.3048]) : metres > 1000 ? ["km", 1000] : ["m", 1];
    const power = 10 ** Math.floor(Math.log10(metres / size));
    const length = power * [5, 2, 1].find((step) => step * power <= metres / size);
    this.scale.textContent = `${number(length)} ${unit}`;
    this.scale.style.width = `${(110 * length * size) / metres}px`;
  }

  async drawRoads() {
    const { roads, network } = this.drawing;
    if (!roads) return;
    try {
      const found = await this.fetchRoads(`${roads}?${new URLSearchParams({ ...viewQuery(this.view(), 0.15), ...(network && { network }) })}`);
      if (!found) return;
      if (!found.any) this.drawing.roads = "";
      const features = found.links.map(({ id, network, one_way, line }) => {
        const points = Array.from({ length: line.length / 2 }, (_, place) => line.slice(2 * place, 2 * place + 2));
        return feature("LineString", points, { kind: "road", link: id, network, one_way });
      });
      const look = network ? { label: "", colour: "#8592a1", size: features.length > 200 ? 1.3 : 3 } : { label: "Your roads", colour: "#b3a88f", size: 1.2 };
      this.setLayer({ name: "roads", shape: "lines", kinds: [{ key: "road", ...look }], features });
      const credits = found.credits.join(" · ");
      this.credit.firstChild.textContent = credits && `Roads ${credits} · `;
      if (this.credit.hidden) this.say("credits", credits && `Roads ${credits}.`);
      this.say("roads", found.in_view > features.length ? `Only the longest ${number(features.length)} of ${counted(found.in_view, "link")} are drawn: zoom in for the rest.` : "");
    } catch (error) {
      this.say("roads", `The roads could not be loaded. ${error.message}`);
    }
  }

  // A feature may be met twice, as its symbol and its text.
  described(found) {
    return [...new Map(found.map(([layer, each]) => [each, layer]))].map(([{ geometry, properties }, layer]) => {
      const [lon, lat] = geometry.type === "Point" ? geometry.coordinates : [];
      return { ...properties, layer, lon, lat };
    });
  }

  kindOf({ layer, kind }) {
    return this.layers.get(layer)?.kinds.find(({ key }) => key === kind);
  }

  hovered(found, point) {
    const labelled = this.described(found).filter(({ label }) => label);
    const [first] = labelled;
    this.tip.hidden = !first;
    this.canvas.classList.toggle("pointing", Boolean(first));
    if (!first) return;
    const others = first.radius ? 0 : labelled.length - 1;
    const more = [first.note ?? this.kindOf(first)?.label, others && `and ${number(others)} more here`];
    this.tip.replaceChildren(element("b", {}, first.label), ...more.filter(Boolean).map((text) => element("div", {}, text)));
    const left = Math.max(Math.min(point.x + 14, this.canvas.clientWidth - this.tip.offsetWidth - 4), 0);
    const top = point.y + 18 + this.tip.offsetHeight > this.canvas.clientHeight ? point.y - this.tip.offsetHeight - 10 : point.y + 18;
    Object.assign(this.tip.style, { left: `${left}px`, top: `${top}px` });
  }

  clicked({ lon, lat, features: found }) {
    const features = this.described(found);
    if (this.send("map-click", { lon, lat, features })) this.open(features.filter(({ label }) => label));
  }

  // Several things at one place are listed, and each leads to its own summary and back.
  open(features) {
    if (!features.length) return this.close();
    if (!this.panel.contains(document.activeElement)) this.opener = document.activeElement;
    if (features.length === 1) return this.openOne(features[0]);
    const back = element("button", { type: "button", className: "link", onclick: () => this.open(features) }, `All ${number(features.length)} here`);
    const list = element("ol");
    const more = element("button", { type: "button", className: "link" }, "Show more");
    more.onclick = () => {
      const next = features.slice(list.children.length, list.children.length + LISTED);
      list.append(...next.map((each) => this.row(each, () => this.openOne(each, back))));
      more.hidden = list.children.length === features.length;
    };
    more.onclick();
    this.fill(null, element("p", { className: "map-title" }, `${number(features.length)} at this place`), list, more);
  }

  row(each, onclick) {
    const kind = this.kindOf(each);
    const words = element("span", {}, each.label, element("small", {}, [each.identifier, kind?.label].filter(Boolean).join(" · ")));
    return element("li", {}, element("button", { type: "button", onclick }, kind ? swatch(kind) : "", words));
  }

  async openOne(each, back = "") {
    const title = element("p", { className: "map-title" }, each.href ? element("a", { href: each.href }, each.label) : each.label ?? "");
    const body = element("div", {}, title, ...[this.kindOf(each)?.label, each.note].filter(Boolean).map((text) => element("p", {}, text)));
    this.fill(each, back, body);
    if (each.summary) await this.load(body, each.summary);
  }

  async load(body, address) {
    const turn = (body.turn = {});
    const response = await fetch(address).catch(() => null);
    const text = response?.ok && !response.redirected && (await response.text());
    if (turn !== body.turn) return;
    if (text) body.innerHTML = text;
    else body.append(element("p", { className: "error" }, "Its summary could not be loaded. It may have been deleted, or you may be signed out."));
  }

  fill(opened, ...content) {
    this.panel.lastElementChild.replaceChildren(...content);
    this.panel.hidden = false;
    this.tip.hidden = true;
    this.panel.focus({ preventScroll: true });
    this.mark(opened);
    if (opened?.lon !== undefined) this.uncover(opened);
  }

  // Slides a point out from under the panel, where the map is wide enough for both.
  uncover({ lon }) {
    const view = this.view();
    const pixel = (view.bounds[2] - view.bounds[0]) / view.width;
    const left = view.width / 2 + (near(lon, view.lon) - view.lon) / pixel;
    const clear = this.panel.offsetWidth + 50;
    if (left > 0 && left < clear && clear < view.width - 60) this.goTo({ ...view, lon: view.lon - (clear - left) * pixel });
  }

  mark(opened) {
    const features = opened?.lon === undefined ? [] : [feature("Point", [opened.lon, opened.lat], { kind: "open" })];
    this.setLayer({ name: "open", shape: "points", kinds: [{ key: "open", label: "", colour: "#0b5c8e", symbol: "circle-open", size: 20 }], features });
    this.opened = opened;
    this.send("map-open", opened);
  }

  close() {
    if (this.panel.hidden) return;
    const hadFocus = this.panel.contains(document.activeElement);
    this.panel.hidden = true;
    this.mark(null);
    if (hadFocus) this.opener?.focus({ preventScroll: true });
  }
}

for (const box of document.querySelectorAll("[data-map]")) {
  const component = new Component(box, JSON.parse(box.querySelector("script").textContent));
  component.start().catch((error) => {
    component.say("fault", "The map could not be drawn. Load the page again.");
    throw error;
  });
}
