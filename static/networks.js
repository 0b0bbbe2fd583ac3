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
  parts.forEach((part, index) => part.replaceWith(fresh[index]));
  history.replaceState(null, "", address);
  drawCharts();
}

slider?.addEventListener("input", () => { slider.form.querySelector("output").value = slider.value; });
slider?.addEventListener("change", showYear);

document.addEventListener("chart-drawn", ({ target }) => {
  const [origin, destination] = ["id_origin", "id_destination"].map((id) => document.getElementById(id));
  if (target.id !== "network-map" || !origin) return;
  target.on("plotly_click", ({ points: [{ customdata }] }) => {
    if (!Array.isArray(customdata)) return;
    if (origin.value && !destination.value) destination.value = customdata[0];
    else [origin.value, destination.value] = [customdata[0], ""];
  });
});
