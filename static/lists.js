// Ticking a table's rows: all at once, or a run of them with Shift. Without this each is ticked by itself.
"use strict";

for (const form of document.querySelectorAll("[data-rows-form]")) {
  const all = form.querySelector("[data-tick-all]");
  if (!all) continue;
  const rows = [...form.querySelectorAll("tbody input[type=checkbox]")];
  const scope = form.querySelector("[name=scope]");
  let last;

  const update = () => {
    const ticked = rows.filter((row) => row.checked).length;
    Object.assign(all, { hidden: false, checked: ticked === rows.length, indeterminate: ticked > 0 && ticked < rows.length });
    form.querySelector("[data-ticked]").textContent = ticked ? `${ticked} ticked` : "";
    form.classList.toggle("has-ticks", ticked > 0);
    for (const button of form.querySelectorAll("[data-needs-rows]")) button.disabled = !ticked && scope?.value !== "all";
  };

  form.addEventListener("click", ({ target, shiftKey }) => {
    if (target === all) rows.forEach((row) => (row.checked = all.checked));
    else if (!rows.includes(target)) return;
    else if (shiftKey && last) {
      const [from, to] = [rows.indexOf(last), rows.indexOf(target)].sort((a, b) => a - b);
      rows.slice(from, to + 1).forEach((row) => (row.checked = target.checked));
    }
    last = target === all ? undefined : target;
    if (scope) scope.value = "ticked";
    update();
  });
  scope?.addEventListener("change", update);
  addEventListener("pageshow", update);
}
