// Draws the figures that core/charts.py describes. Plotly is large, so only a page with a chart or a map loads it.
"use strict";

function drawCharts() {
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]] };
  for (const box of document.querySelectorAll("[data-figure]")) {
    const { data, layout, frames } = JSON.parse(document.getElementById(box.dataset.figure).textContent);
    // When the window changes, Plotly fills its box, which would otherwise shrink and let the chart cover what follows.
    box.style.height = `${layout.height}px`;
    Plotly.newPlot(box, { data, layout, frames, config }).then(() => {
      box.on("plotly_click", ({ points }) => {
        const address = points[0].customdata;
        if (typeof address === "string" && /^\/(?!\/)/.test(address)) location.href = address;
      });
      box.dispatchEvent(new Event("chart-drawn", { bubbles: true }));
    });
  }
  // A chart inside a closed <details> was drawn with no width.
  document.addEventListener("toggle", ({ target }) => {
    if (target.open) target.querySelectorAll("[data-figure]").forEach((box) => Plotly.Plots.resize(box));
  }, true);
}

const plotlyAddress = document.currentScript.dataset.plotly;
let plotlyLoaded;

function loadPlotly() {
  plotlyLoaded ??= new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src: plotlyAddress, onload, onerror }));
  });
  return plotlyLoaded;
}

if (document.querySelector("[data-figure]")) loadPlotly().then(drawCharts);
