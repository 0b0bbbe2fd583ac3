// Settling a placing: the list's boxes and the map's roads are two views of one choice.
"use strict";

(() => {
  const form = document.getElementById("settle");
  const mapBox = document.getElementById("settle-map");
  const boxes = () => [...form.querySelectorAll("[name=link]")];
  const boxOf = (link) => boxes().find(({ value }) => value === String(link));

  function redraw(...more) {
    const layer = mapBox?.map?.layers.get("candidates");
    if (!layer) return;
    const features = [...layer.features, ...more].map((each) => ({
      ...each, properties: { ...each.properties, kind: boxOf(each.properties.link).checked ? "chosen" : "offered" },
    }));
    mapBox.map.setLayer({ ...layer, features });
  }

  // A road that was not offered joins the list.
  async function offer(link) {
    const { geometry } = mapBox.map.layers.get("roads").features.find(({ properties }) => properties.link === link);
    const made = (tag, values) => Object.assign(document.createElement(tag), values);
    const [number, label, name] = [boxes().length + 1, made("label"), made("b")];
    name.textContent = `${number}. The road that you clicked`;
    label.append(made("input", { type: "checkbox", name: "link", value: link, checked: true }), name);
    form.querySelector("ol").appendChild(made("li")).append(label);
    redraw({ type: "Feature", geometry, properties: { link } });
    const found = await fetch(`${form.dataset.links}${link}/`).then((response) => response.json()).catch(() => ({}));
    if (found.name) name.textContent = `${number}. ${found.road || found.name}`;
  }

  form.addEventListener("change", () => redraw());
  document.addEventListener("map-drawn", () => redraw());
  document.addEventListener("map-click", (event) => {
    event.preventDefault();
    const link = event.detail.features.find((each) => each.link)?.link;
    if (link && boxOf(link)) boxOf(link).click();
    else if (link) offer(link);
  });
  document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
    const isTyping = target.matches("input:not([type=checkbox]), textarea, select");
    const box = /^[1-9]$/.test(key) && !(isTyping || ctrlKey || metaKey || altKey) && boxes()[key - 1];
    if (!box) return;
    box.click();
    box.focus();
  });
})();
