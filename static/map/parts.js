// What the map's scripts share: symbols, features and elements.

// Each symbol's outline, within ±1. The names are Plotly's.
const CIRCLE = "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0Z";
export const SYMBOLS = {
  circle: CIRCLE,
  "circle-open": CIRCLE,
  square: "M-.9-.9H.9V.9H-.9Z",
  diamond: "M0-1L1 0L0 1L-1 0Z",
  "triangle-down": "M-1-.75H1L0 1Z",
  x: "M0-.4L.6-1L1-.6L.4 0L1 .6L.6 1L0 .4L-.6 1L-1 .6L-.4 0L-1-.6L-.6-1Z",
};

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function swatch({ symbol, colour }, shape = "points") {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "-1.2 -1.2 2.4 2.4");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", { lines: "M-1.2-.3H1.2V.3H-1.2Z", areas: SYMBOLS.square }[shape] ?? SYMBOLS[symbol]);
  Object.assign(path.style, symbol === "circle-open" ? { fill: "none", stroke: colour, strokeWidth: 0.4 } : { fill: colour });
  svg.append(path);
  return svg;
}

export const feature = (type, coordinates, properties = {}) => ({ type: "Feature", geometry: { type, coordinates }, properties });
export const collection = (features) => ({ type: "FeatureCollection", features });
export const number = (value) => value.toLocaleString("en-GB");
export const counted = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
// The same meridian, within 180° of `middle`.
export const near = (lon, middle = 0) => lon - 360 * Math.round((lon - middle) / 360);

// The view with a margin, so that a small move needs nothing new to be drawn.
export function viewQuery({ bounds: [west, south, east, north], width }, margin = 0) {
  const [across, up] = [(east - west) * margin, (north - south) * margin];
  const view = [west - across, south - up, east + across, north + up].map((edge) => edge.toFixed(6)).join();
  return { view, width: Math.min(Math.max(Math.round(width * (1 + 2 * margin)), 100), 4000) };
}

// A function that fetches JSON, and gives null if a later call has overtaken it. It throws the server's own words.
export function latestOnly() {
  let turns = 0;
  return async (address) => {
    const turn = ++turns;
    const response = await fetch(address, { headers: { Accept: "application/json" } }).catch(() => null);
    const content = await response?.json().catch(() => null);
    if (turn !== turns) return null;
    if (response?.ok && content) return content;
    if (response?.status === 401) throw new Error("You have been signed out. Load the page again.");
    throw new Error(content ? Object.values(content).flat().join(" ") : "The server did not answer.");
  };
}
