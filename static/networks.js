// The year slider, and picking the ends of a route by clicking on the drawing.
"use strict";

const slider = document.getElementById("year");
let latest = 0;

// The server words and draws each year, so the page's parts are fetched again and swapped in.
async function showYear() {
  const address = new URL(location.href);
  address.searchParams.set("year", slider.value);
  const turn = ++latest;
  const parts = [...document.querySelectorAll("[data-by-year]")];
  parts.forEach((part) => part.setAttribute("aria-busy", "true"));
  const text = await fetch(address).then((response) => response.text(), () => "");
  if (turn !== latest) return;
  const fresh = new DOMParser().parseFromString(text, "text/html").querySelectorAll("[data-by-year]");
  if (fresh.length !== parts.length || !window.Plotly) return location.assign(address);
  document.querySelectorAll("[data-figure]").forEach((box) => Plotly.purge(box));
  const box = document.querySelector("[data-by-year] [data-map]");
  parts.forEach((part, index) => part.replaceWith(fresh[index]));
  // The map stays, with its view, and takes the year's layers.
  const next = document.querySelector("[data-by-year] [data-map]");
  if (next && !box?.map) return location.assign(address);
  next?.replaceWith(box);
  if (next) box.map.show(JSON.parse(next.querySelector("script").textContent));
  history.replaceState(null, "", address);
  drawCharts();
}

slider?.addEventListener("input", () => { slider.form.querySelector("output").value = slider.value; });
slider?.addEventListener("change", showYear);

const [fromField, toField] = ["id_origin", "id_destination"].map((id) => document.getElementById(id));

function pickEnd(name) {
  if (fromField.value && !toField.value) toField.value = name;
  else [fromField.value, toField.value] = [name, ""];
}

document.addEventListener("chart-drawn", ({ target }) => {
  if (target.id !== "network-map" || !fromField) return;
  target.on("plotly_click", ({ points: [{ customdata }] }) => {
    if (Array.isArray(customdata)) pickEnd(customdata[0]);
  });
});

// On the map, a click on anything but a bridge picks the nearest node.
const pickedEnds = new Map();
let picking = Promise.resolve();

document.addEventListener("map-click", (event) => {
  const { target: box, detail: { lon, lat, features } } = event;
  const address = box.closest("[data-nearest]")?.dataset.nearest;
  const layers = features.map(({ layer }) => layer);
  if (!address || (layers.includes("placements") && !layers.includes("nodes"))) return;
  event.preventDefault();
  picking = picking.then(async () => {
    const response = await fetch(`${address}?longitude=${lon}&latitude=${lat}`).catch(() => null);
    box.map.say("picking", response?.ok ? "" : "The nearest node could not be found. Try again, or type its name.");
    if (!response?.ok) return;
    const { name, longitude, latitude } = await response.json();
    pickedEnds.set(name, [longitude, latitude]);
    pickEnd(name);
    const ends = [["From", fromField], ["To", toField]].filter(([, field]) => pickedEnds.has(field.value));
    box.map.setLayer({
      name: "ends",
      shape: "points",
      kinds: [{ key: "end", label: "", colour: "#009e73", symbol: "circle-open", size: 22 }],
      features: ends.map(([text, field]) => ({
        type: "Feature", geometry: { type: "Point", coordinates: pickedEnds.get(field.value) }, properties: { kind: "end", text },
      })),
    });
  });
});
