// Draws with MapLibre. scatter.js has the same methods.
import { drawOutlines, drawTiles, FONT, outlineStyle } from "./base.js";
import { collection, element, near, SYMBOLS } from "./parts.js";

const ORDER = ["areas", "roads", "lines", "points"];
const REACH = matchMedia("(pointer: coarse)").matches ? 12 : 5;
let library;

// Plotly carries MapLibre but does not export it, and its own map gives up at the first missing tile.
async function findLibrary() {
  const probe = document.body.appendChild(element("div", { hidden: true }));
  try {
    const layout = { width: 100, height: 100, margin: { l: 0, r: 0, t: 0, b: 0 }, map: { style: { version: 8, sources: {}, layers: [] } } };
    await Plotly.newPlot(probe, [{ type: "scattermap", lon: [], lat: [] }], layout, { staticPlot: true });
    return probe._fullLayout.map._subplot.map.constructor;
  } finally {
    Plotly.purge(probe);
    probe.remove();
  }
}

function icon({ symbol, colour, size }) {
  const side = 2 * Math.ceil(size + 4);
  const pen = new OffscreenCanvas(side, side).getContext("2d", { willReadFrequently: true });
  const path = new Path2D(SYMBOLS[symbol] ?? "M-.6-.8L.8 0L-.6 .8Z");
  const isOpen = symbol === "circle-open";
  pen.setTransform(size, 0, 0, size, side / 2, side / 2);
  Object.assign(pen, { lineJoin: "round", strokeStyle: "#fff", lineWidth: (isOpen ? 6 : 3) / size, fillStyle: colour });
  pen.stroke(path);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 3.5 / size });
  pen[isOpen ? "stroke" : "fill"](path);
  return pen.getImageData(0, 0, side, side);
}

function styles({ name, shape, kinds, features }) {
  const byKind = (value) => ["match", ["get", "kind"], ...kinds.flatMap((kind, place) => [kind.key, value(kind, place)]), value(kinds[0], 0)];
  const [colour, height] = [byKind((kind) => kind.colour), byKind((kind, place) => -place)];
  if (shape === "areas") return [{ type: "fill", layout: { "fill-sort-key": height }, paint: { "fill-color": colour, "fill-opacity": 0.5, "fill-antialias": false } }];
  const overlapping = { "icon-allow-overlap": true, "icon-ignore-placement": true };
  if (shape === "lines") {
    const width = (scale) => byKind((kind) => kind.size * scale);
    return [
      {
        type: "line", layout: { "line-cap": "round", "line-join": "round", "line-sort-key": height },
        paint: { "line-color": colour, "line-width": name === "roads" ? ["interpolate", ["linear"], ["zoom"], 6, width(0.6), 12, width(1), 17, width(3)] : width(1) },
      },
      {
        type: "symbol", filter: ["==", ["get", "one_way"], true], minzoom: features.length > 200 ? 15 : 0,
        layout: { "symbol-placement": "line", "symbol-spacing": 160, "icon-image": "arrow", ...overlapping },
      },
    ];
  }
  // A crowd of symbols is drawn smaller until the view is close enough to part them.
  const crowded = features.length > 1500 ? 0.6 : features.length > 300 ? 0.8 : 1;
  return [
    {
      type: "circle", filter: ["has", "radius"], layout: { "circle-sort-key": height },
      paint: { "circle-color": colour, "circle-radius": ["get", "radius"] },
    },
    {
      type: "symbol", filter: ["!", ["has", "radius"]],
      layout: {
        "icon-image": byKind(imageName), "symbol-sort-key": height, ...overlapping,
        "icon-size": ["interpolate", ["linear"], ["zoom"], 7, crowded, 10, 1, 14, 1.35],
      },
    },
    {
      type: "symbol", filter: ["has", "text"],
      layout: {
        "text-field": ["get", "text"], "text-font": FONT, "text-size": 12.5, "text-variable-anchor": ["bottom", "top", "left", "right"],
        "text-radial-offset": byKind((kind) => 0.35 + kind.size / 25),
      },
      paint: { "text-color": "#1d2733", "text-halo-color": "#fff", "text-halo-width": 1.5 },
    },
  ];
}

const imageName = ({ symbol, colour, size }) => `${symbol} ${colour} ${size}`;

export class GL {
  static async create(canvas, options) {
    const context = document.createElement("canvas").getContext("webgl2");
    if (!context) return null;
    context.getExtension("WEBGL_lose_context")?.loseContext();
    try {
      const drawer = new GL(await (library ??= findLibrary()), canvas, options);
      await drawer.map.once("style.load");
      drawer.begin(options);
      return drawer;
    } catch (error) {
      console.warn(error);
      canvas.replaceChildren();
      return null;
    }
  }

  constructor(Library, container, { description, isPage }) {
    this.layers = new Map();
    this.map = new Library({
      container, style: outlineStyle(), center: [0, 25], zoom: 0.5, maxZoom: 19, maxPitch: 0, fadeDuration: 0,
      dragRotate: false, attributionControl: false, locale: { "Map.Title": `${description}. Arrows move it, and Enter opens what is at its centre.` },
      // Within a longer page the wheel scrolls the page, and Ctrl with it zooms.
      cooperativeGestures: !isPage,
      // Without this, the map is blank on paper.
      canvasContextAttributes: { preserveDrawingBuffer: true },
      // Tile servers ask who is calling. They get this site's origin, and never a page's address.
      transformRequest: (url) => ({ url, referrerPolicy: "strict-origin" }),
    });
  }

  begin({ base, onMove, onClick, onHover, say }) {
    const { map } = this;
    map.touchZoomRotate.disableRotation();
    map.keyboard.disableRotation();
    map.on("error", ({ sourceId, error }) => {
      if (sourceId === "tiles") say("tiles", "Some of the base map's tiles could not be loaded.");
      else console.error(error);
    });
    drawOutlines(map).catch(() => say("outlines", "The outlines could not be loaded."));
    if (base.url) drawTiles(map, base);
    for (const name of ORDER) map.addLayer({ id: `above-${name}`, type: "background", layout: { visibility: "none" } });
    map.addImage("arrow", icon({ colour: "#586474", size: 10 }), { pixelRatio: 2 });
    map.on("moveend", onMove);
    map.on("click", ({ point }) => onClick(this.at(point)));
    map.on("mousemove", ({ point }) => map.isMoving() || onHover(this.at(point).features, point));
    for (const name of ["mouseout", "movestart"]) map.on(name, () => onHover([]));
    map.getCanvas().addEventListener("keydown", ({ key }) => key === "Enter" && onClick(this.at(map.project(map.getCenter()), 14)));
  }

  at({ x, y }, reach = REACH) {
    const layers = [...this.layers.values()].flatMap(({ ids }) => ids);
    const found = this.map.queryRenderedFeatures([[x - reach, y - reach], [x + reach, y + reach]], { layers });
    const features = found.map(({ source, id }) => [source.slice(4), this.layers.get(source.slice(4)).features[id]]);
    const { lng, lat } = this.map.unproject([x, y]);
    return { lon: near(lng), lat, features: features.filter(([, each]) => each) };
  }

  setLayer(layer) {
    const { map } = this;
    const source = `own-${layer.name}`;
    const [before, wanted] = [this.layers.get(layer.name), layer.kinds.length ? styles(layer) : []];
    const data = collection(layer.features.map((each, id) => ({ ...each, id })));
    for (const kind of layer.shape === "points" ? layer.kinds : []) {
      if (!map.hasImage(imageName(kind))) map.addImage(imageName(kind), icon(kind), { pixelRatio: 2 });
    }
    if (before) map.getSource(source).setData(data);
    else map.addSource(source, { type: "geojson", data });
    const look = JSON.stringify(wanted);
    if (before?.look !== look) {
      const top = `top-${layer.name}`;
      if (!before) map.addLayer({ id: top, type: "background", layout: { visibility: "none" } }, `above-${layer.name === "roads" ? "roads" : layer.shape}`);
      before?.ids.forEach((id) => map.removeLayer(id));
      wanted.forEach((style, place) => map.addLayer({ ...style, id: `${source}-${place}`, source }, style.layout["text-field"] ? undefined : top));
    }
    this.layers.set(layer.name, { look, features: layer.features, ids: wanted.map((_, place) => `${source}-${place}`) });
  }

  fit([west, south, east, north]) {
    const padding = Math.min(28, this.map.getContainer().clientHeight / 8);
    this.map.fitBounds([west, Math.max(south, -85), east, Math.min(north, 85)], { padding, animate: false });
  }

  goTo({ lon, lat, zoom = this.map.getZoom() }) {
    this.map.jumpTo({ center: [lon, lat], zoom });
  }

  view() {
    const { map } = this;
    const { lng, lat } = map.getCenter();
    return { lon: near(lng), lat, zoom: map.getZoom(), bounds: map.getBounds().toArray().flat(), width: map.getContainer().clientWidth };
  }
}
