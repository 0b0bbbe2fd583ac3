// What lies beneath the user's own things: the outlines, and the operator's tiles.
import { collection, feature } from "./parts.js";

const SEA = "#d5e5f0";
export const FONT = ["sans-serif"];
const LAND = "#f8f7f3";
const byZoom = (...stops) => ["interpolate", ["linear"], ["zoom"], ...stops];
// The outlines are good to about a kilometre, which would put a harbour's bridges in the sea.
const fading = (from, to = 0) => byZoom(10, from, 12, to);

function decode(text) {
  const values = [];
  for (let at = 0, value = 0, shift = 0; at < text.length; at++) {
    const bits = text.charCodeAt(at) - 63;
    value |= (bits & 31) << shift;
    shift += 5;
    if (bits >= 32) continue;
    values.push((values.at(-2) ?? 0) + (value & 1 ? ~(value >> 1) : value >> 1));
    value = shift = 0;
  }
  return Array.from({ length: values.length / 2 }, (_, at) => [values[2 * at] / 1000, values[2 * at + 1] / 1000]);
}

const lines = (texts) => collection(texts.map((text) => feature("LineString", decode(text))));
const names = (rows) => collection(rows.map(([name, lon, lat, area]) => feature("Point", [lon, lat], { name, area })));
const read = (name) => fetch(new URL(`${name}.json`, import.meta.url)).then((response) => response.json());

function label(id, source, minzoom, maxzoom, size, colour, layout = {}) {
  return {
    id, source, minzoom, maxzoom, type: "symbol",
    layout: {
      "text-field": ["get", "name"], "text-font": FONT, "text-size": size, "text-max-width": 7, "text-padding": 6,
      "symbol-sort-key": ["-", 0, ["to-number", ["get", "area"]]], ...layout,
    },
    paint: { "text-color": colour, "text-halo-color": "#ffffffcc", "text-halo-width": 1.2 },
  };
}

export function outlineStyle() {
  const sources = ["land", "borders", "counties", "county-names", "state-names", "country-names"];
  const capitals = { "text-transform": "uppercase", "text-letter-spacing": 0.12 };
  const line = (id, source, colour, width, opacity, more) => (
    { id, source, type: "line", layout: { "line-join": "round" }, paint: { "line-color": colour, "line-width": width, "line-opacity": opacity }, ...more }
  );
  return {
    version: 8,
    sources: Object.fromEntries(sources.map((name) => [name, { type: "geojson", data: collection([]), maxzoom: 10 }])),
    layers: [
      { id: "sea", type: "background", paint: { "background-color": LAND } },
      { id: "land", source: "land", type: "fill", maxzoom: 12, paint: { "fill-color": LAND } },
      line("counties", "counties", "#d3d0c8", byZoom(5, 0.4, 9, 1.1), byZoom(5, 0, 6, 1, 10, 1, 12, 0), { maxzoom: 12 }),
      line("borders", "borders", "#a9a6a0", byZoom(2, 0.4, 9, 1.8), fading(1), { maxzoom: 12 }),
      line("coasts", "land", "#9fb0bd", byZoom(2, 0.5, 9, 1), fading(1), { maxzoom: 12 }),
      label("county-names", "county-names", 6.6, 13, byZoom(7, 10.5, 10, 13), "#6f6c66"),
      label("state-names", "state-names", 2.5, 8, byZoom(3, 9.5, 7, 14), "#767c86", capitals),
      { ...label("country-names", "country-names", 1, 8, byZoom(1, 10, 6, 16), "#59636f"), filter: ["any", ["<", ["get", "area"], 600], ["<", ["zoom"], 3]] },
    ],
  };
}

export async function drawOutlines(map) {
  let counties;
  const drawCounties = () => {
    const { lng, lat } = map.getCenter().wrap();
    if (counties || map.getZoom() < 5 || lat < 10 || (lng > -55 && lng < 140)) return counties;
    counties = read("counties").then((held) => {
      map.getSource("counties").setData(lines(held.borders));
      map.getSource("county-names").setData(names(held.names));
    }, () => { counties = null; });
  };
  map.on("moveend", drawCounties);
  drawCounties();
  const world = await read("world");
  map.getSource("land").setData(collection(world.land.map((rings) => feature("Polygon", rings.map(decode)))));
  // Until the land is there, everything would seem to lie in the sea.
  map.on("sourcedata", function flood({ sourceId, tile }) {
    if (sourceId !== "land" || !tile) return;
    map.off("sourcedata", flood);
    map.setPaintProperty("sea", "background-color", byZoom(10, SEA, 12, LAND));
  });
  map.getSource("borders").setData(lines(world.borders));
  map.getSource("state-names").setData(names(world.states));
  map.getSource("country-names").setData(names(world.countries));
}

// Vector tiles hold no style. These are the layers' names in the Protomaps, OpenMapTiles and Shortbread schemas.
const is = (type) => ["in", ["geometry-type"], ["literal", [type, `Multi${type}`]]];
const KIND = ["to-string", ["coalesce", ["get", "pmap:kind"], ["get", "kind"], ["get", "class"], ""]];
const among = (...kinds) => ["in", KIND, ["literal", kinds]];
const MAIN = among("highway", "major_road", "motorway", "trunk", "primary");
const NO_ROAD = among("rail", "transit", "ferry", "path", "footway", "steps", "other", "aerialway");
const fill = (colour, more) => ({ type: "fill", filter: is("Polygon"), paint: { "fill-color": colour }, ...more });
const stroke = (colour, width, ...filters) => ({
  type: "line", filter: ["all", is("LineString"), ...filters], layout: { "line-cap": "round", "line-join": "round" },
  paint: { "line-color": colour, "line-width": width },
});
const roadWidth = (extra) => byZoom(6, 0.3 + extra / 4, 12, ["case", MAIN, 2 + extra, 0.5 + extra / 2], 17, ["case", MAIN, 12 + extra, 7 + extra]);
const ROADS = ["roads", "transportation", "streets"];
const VECTOR = [
  [["earth"], fill("#f3f1eb")],
  [["natural", "landcover", "park"], fill("#e6ecdf")],
  [["land", "landuse"], fill("#ecebe4")],
  [["water", "ocean", "water_polygons"], fill("#c5dcec")],
  [["water", "waterway", "water_lines", "physical_line"], stroke("#aecde3", byZoom(8, 0.6, 16, 2.5), ["!", ["has", "natural"]])],
  [["buildings", "building"], fill("#e0ddd5", { minzoom: 13 })],
  [["boundaries", "boundary"], stroke("#b9b0bd", 0.8)],
  [["transit"], stroke("#c3c3c3", 0.8)],
  [ROADS, stroke("#cfccc5", 0.7, NO_ROAD)],
  [ROADS, stroke("#cbc6bb", roadWidth(1.4), ["!", NO_ROAD])],
  [ROADS, stroke(["case", MAIN, "#fdf3d6", "#ffffff"], roadWidth(0), ["!", NO_ROAD])],
  [["roads", "transportation_name", "street_labels"], {
    ...label("", "", 12, 24, 11, "#5c5952", { "symbol-placement": "line", "text-field": ["coalesce", ["get", "name"], ["get", "ref"]] }),
    filter: is("LineString"),
  }],
  [["places", "place", "place_labels"], label("", "", 3, 24, ["case", among("city"), 14, 11.5], "#3c4754", {
    "symbol-sort-key": ["-", 0, ["to-number", ["get", "population"], 0]], "text-padding": 14,
  })],
];
const ANY = [fill("#00000010"), stroke("#b5b1a8", 1)];

export function drawTiles(map, { url, vector, zooms: [minzoom, maxzoom], bounds, layers = [] }) {
  const source = { tiles: [url.startsWith("/") && !url.startsWith("//") ? location.origin + url : url], minzoom, maxzoom, ...(bounds && { bounds }) };
  if (!vector) {
    map.addSource("tiles", { ...source, type: "raster", tileSize: 256 });
    // Far beyond its last level a picture is only a blur. It is paled so that the bridges stand out.
    const opacity = byZoom(maxzoom + 1, 1, maxzoom + 2, maxzoom < 13 ? 0 : 1);
    return map.addLayer({ id: "tiles", source: "tiles", type: "raster", paint: { "raster-opacity": opacity, "raster-saturation": -0.3, "raster-brightness-min": 0.35 } });
  }
  map.addSource("tiles", { ...source, type: "vector" });
  const known = VECTOR.flatMap(([each, style]) => each.filter((name) => !layers.length || layers.includes(name)).map((name) => [name, style]));
  const styled = known.length ? known : ANY.flatMap((style) => layers.map((name) => [name, style]));
  styled.forEach(([name, style], place) => map.addLayer({ ...style, id: `tiles-${place}`, source: "tiles", "source-layer": name }));
}
