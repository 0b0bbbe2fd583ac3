// The page of "My bridges" works without this. It adds a search of long lists, and counts that follow each tick.
const form = document.getElementById("choose");
let latest = 0;

function find(box) {
  const wanted = box.value.trim().toLowerCase();
  for (const label of box.closest("fieldset").querySelectorAll("label")) {
    label.hidden = !label.querySelector("span").textContent.toLowerCase().includes(wanted);
  }
}

function showSearches() {
  for (const box of form.querySelectorAll("[data-find]")) box.hidden = false;
}

async function countAgain(ticked) {
  const asked = ++latest;
  const data = new FormData(form);
  data.set("action", "count");
  const response = await fetch(location.pathname, { method: "POST", body: data });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (asked !== latest || !fresh.getElementById("offers")) return;
  document.getElementById("chosen").textContent = fresh.getElementById("chosen").textContent;
  document.getElementById("address").replaceWith(fresh.getElementById("address"));
  const lists = new Map([...fresh.querySelectorAll("[data-division]")].map((list) => [list.dataset.division, list]));
  for (const list of form.querySelectorAll("[data-division]")) {
    const renewed = lists.get(list.dataset.division);
    if (!renewed || list.contains(ticked) || list.contains(document.activeElement)) continue;
    list.replaceWith(renewed);
  }
  showSearches();
}

if (form) {
  showSearches();
  form.addEventListener("input", ({ target }) => target.matches("[data-find]") && find(target));
  form.addEventListener("change", ({ target }) => {
    // With no answer the counts stay as they were, and "Count again" still works.
    if (target.matches(".values input")) countAgain(target).catch(() => {});
  });
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("[data-find], [name=name]")) return;
    event.preventDefault();
    if (event.target.name === "name") document.getElementById("save").click();
  });
}
