// The year slider.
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
