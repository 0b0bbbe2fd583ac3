// Draws on bare axes, for a browser with no WebGL2. gl.js has the same methods.
import { near } from "./parts.js";

const plain = (text = "") => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const squash = (lat) => Math.max(Math.cos((lat * Math.PI) / 180), 0.05);
const MARGIN = { l: 52, r: 8, t: 8, b: 38 };

export class Scatter {
  static async create(canvas, { description, onMove, onClick, onHover }) {
    const drawer = Object.assign(new Scatter(), { canvas, onMove, layers: new Map(), centre: { lon: 0, lat: 25, zoom: 0 } });
    Object.assign(canvas, { role: "figure", ariaLabel: description });
    await drawer.draw();
    canvas.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.includes(".range"))) return;
      const [[west, east], [south, north]] = [canvas.layout.xaxis.range, canvas.layout.yaxis.range];
      drawer.goTo({ lon: (west + east) / 2, lat: (south + north) / 2, zoom: drawer.zoomFor(east - west) });
    });
    let pressed;
    canvas.addEventListener("pointerdown", (event) => { pressed = event; });
    // Plotly covers the page while a button is down, so the release is not the plot's own.
    document.addEventListener("pointerup", (event) => {
      if (pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 4) onClick(drawer.at(event));
      pressed = null;
    });
    canvas.addEventListener("mousemove", (event) => onHover(drawer.at(event).features, drawer.pixel(event)));
    canvas.addEventListener("mouseleave", () => onHover([]));
    new ResizeObserver(() => drawer.redraw()).observe(canvas);
    return drawer;
  }

  get size() {
    return [Math.max(this.canvas.clientWidth - MARGIN.l - MARGIN.r, 100), Math.max(this.canvas.clientHeight - MARGIN.t - MARGIN.b, 100)];
  }

  zoomFor(degrees, pixels = this.size[0]) {
    return Math.log2((360 * pixels) / 512 / degrees);
  }

  pixel({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  at(event) {
    const [{ x, y }, [west, south, east, north], [width, height]] = [this.pixel(event), this.view().bounds, this.size];
    const [across, up] = [(east - west) / width, (north - south) / height];
    const [lon, lat] = [west + (x - MARGIN.l) * across, north - (y - MARGIN.t) * up];
    const offset = ([a, b]) => [(near(a, lon) - lon) / across, (b - lat) / up];
    const isNear = ({ geometry: { type, coordinates }, properties }) => {
      if (type === "Point") return Math.hypot(...offset(coordinates)) < 4 + (properties.radius ?? 5);
      return type === "LineString" && coordinates.slice(1).some((end, place) => {
        const [[ax, ay], [bx, by]] = [offset(coordinates[place]), offset(end)];
        const share = Math.min(Math.max(-(ax * (bx - ax) + ay * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1), 0), 1);
        return Math.hypot(ax + share * (bx - ax), ay + share * (by - ay)) < 5;
      });
    };
    const features = this.ordered().reverse().flatMap((layer) => layer.features.filter(isNear).map((each) => [layer.name, each]));
    return { lon: near(lon), lat, features };
  }

  ordered() {
    const height = ({ name, shape }) => ["areas", "roads", "lines", "points"].indexOf(name === "roads" ? name : shape);
    return [...this.layers.values()].sort((a, b) => height(a) - height(b));
  }

  traces({ shape, kinds, features }) {
    return kinds.toReversed().flatMap((kind) => {
      const own = features.filter(({ properties }) => properties.kind === kind.key);
      const paths = own.flatMap(({ geometry: { type, coordinates } }) => (type === "MultiPolygon" ? coordinates.flat() : /Polygon|MultiLine/.test(type) ? coordinates : [coordinates]));
      const points = shape === "points" ? paths : paths.flatMap((path) => [...path, [null, null]]);
      const trace = { name: kind.label, x: points.map(([x]) => (x === null ? x : near(x, this.centre.lon))), y: points.map(([, y]) => y) };
      if (!own.length) return [];
      if (shape === "areas") return { ...trace, mode: "none", fill: "toself", fillcolor: kind.colour, opacity: 0.5 };
      if (shape === "lines") return { ...trace, mode: "lines", line: { color: kind.colour, width: kind.size } };
      const marker = {
        color: kind.colour, opacity: 1, line: { color: "#fff", width: kind.symbol === "circle-open" ? 1.5 : 0.4 },
        symbol: own.map(({ properties }) => (properties.radius ? "circle" : kind.symbol)),
        size: own.map(({ properties }) => 2 * properties.radius || kind.size * (features.length > 1500 ? 0.6 : 0.9)),
      };
      const isNamed = own.some(({ properties }) => properties.text);
      return { ...trace, marker, mode: isNamed ? "markers+text" : "markers", textposition: "top center", text: own.map(({ properties }) => plain(properties.text)) };
    });
  }

  draw() {
    const [[west, south, east, north], [width, height]] = [this.view().bounds, this.size];
    const axis = (text, range) => ({ title: { text, standoff: 4 }, range, gridcolor: "#e3e7ec", zeroline: false });
    const layout = {
      xaxis: axis("Longitude (°)", [west, east]), yaxis: axis("Latitude (°)", [south, north]), margin: MARGIN,
      width: width + MARGIN.l + MARGIN.r, height: height + MARGIN.t + MARGIN.b, showlegend: false, hovermode: false, dragmode: "pan",
      font: { family: "system-ui, sans-serif", size: 11, color: "#586474" },
    };
    return Plotly.react(this.canvas, this.ordered().flatMap((layer) => this.traces(layer)), layout, { displayModeBar: false, doubleClick: false });
  }

  // Several changes in a row are drawn once.
  redraw() {
    this.waiting ??= requestAnimationFrame(() => {
      this.waiting = null;
      this.draw();
    });
  }

  setLayer(layer) {
    this.layers.set(layer.name, layer);
    this.redraw();
  }

  fit([west, south, east, north]) {
    const lat = (south + north) / 2;
    const zoom = Math.min(this.zoomFor(east - west), this.zoomFor((north - south) / squash(lat), this.size[1])) - 0.12;
    this.goTo({ lon: (west + east) / 2, lat, zoom });
  }

  goTo({ lon, lat, zoom = this.centre.zoom }) {
    this.centre = { lon, lat, zoom: Math.min(Math.max(zoom, -1), 19) };
    this.redraw();
    this.onMove();
  }

  view() {
    const [{ lon, lat, zoom }, [width, height]] = [this.centre, this.size];
    const across = (180 * width) / 512 / 2 ** zoom;
    const up = (across * squash(lat) * height) / width;
    return { lon: near(lon), lat, zoom, bounds: [lon - across, lat - up, lon + across, lat + up], width };
  }
}
