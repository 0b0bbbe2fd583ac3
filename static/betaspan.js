// What every page may need: following a job, the rows of a form's table, and the menu.
"use strict";

// Show a job's progress, and reload the page when it has finished, or has come far enough to show more.
async function follow(box) {
  let pause = 500;
  try {
    const response = await fetch(box.dataset.job, { headers: { Accept: "application/json" } });
    const job = await response.json();
    if (!response.ok || !["queued", "running"].includes(job.state)) return location.reload();
    if (box.dataset.reloadAt && job.percent >= Number(box.dataset.reloadAt)) return location.reload();
    box.querySelector("progress").value = job.percent;
    box.querySelector("[data-stage]").textContent = job.stage || (job.state === "queued" ? "Queued" : `${job.percent}%`);
  } catch {
    box.querySelector("[data-stage]").textContent = "The server cannot be reached. Trying again.";
    pause = 3000;
  }
  setTimeout(follow, pause, box);
}
document.querySelectorAll("[data-job]").forEach(follow);

// A new row starts as a copy of the one before it, apart from its name, since rows are mostly alike.
function addRow(table) {
  const list = table.querySelector(":scope > .rows");
  const previous = list.lastElementChild;
  const prefix = `${table.dataset.rows}.`;
  const blank = table.querySelector(":scope > template").innerHTML;
  list.insertAdjacentHTML("beforeend", blank.replaceAll(`${prefix}__row__`, prefix + table.dataset.next++));
  const suffix = (input) => input.name.slice(prefix.length).replace(/^\d+\./, "");
  const earlier = new Map([...(previous?.querySelectorAll("input, select") ?? [])].map((input) => [suffix(input), input]));
  const inputs = list.lastElementChild.querySelectorAll("input, select");
  for (const input of inputs) {
    const source = earlier.get(suffix(input));
    if (source && suffix(input) !== "name") Object.assign(input, { value: source.value, checked: source.checked });
  }
  inputs[0]?.focus();
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-add-row]")) addRow(target.closest("[data-rows]"));
  if (target.matches("[data-print]")) print();
  if (target.matches("[data-remove-row]")) target.closest("li").remove();
});

// The menu opens and closes by itself. This only puts it away when attention has gone elsewhere.
const openGroup = () => document.querySelector(".top nav details[open]");
for (const name of ["pointerdown", "focusin"]) {
  document.addEventListener(name, ({ target }) => {
    if (!openGroup()?.contains(target)) openGroup()?.removeAttribute("open");
  });
}
document.addEventListener("keydown", ({ key }) => {
  const group = openGroup();
  if (key !== "Escape" || !group) return;
  group.open = false;
  group.querySelector("summary").focus();
});

// A link may name a card that is on another of the bridge's tabs. The server never sees that part of an address.
function findCard() {
  const name = location.hash.slice(1);
  if (!name || document.getElementById(name)) return;
  const tabs = [...document.querySelectorAll("[data-cards]:not([aria-current='page'])")];
  const tab = tabs.find((each) => each.dataset.cards.split(" ").includes(name));
  if (tab) location.replace(tab.pathname + location.search + location.hash);
}
findCard();
addEventListener("hashchange", findCard);

document.querySelector("form [aria-invalid='true']")?.focus();
