// Suggestions for the search box, as a combobox (WAI-ARIA Authoring Practices). Without this it is a plain form.
"use strict";

{
  const form = document.querySelector("[data-suggestions]");
  const [input, list, told] = ["input", "ul", "[aria-live]"].map((part) => form.querySelector(part));
  const attributes = { role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": "false" };
  for (const [name, value] of Object.entries(attributes)) input.setAttribute(name, value);
  let timer, asking;

  const element = (tag, className, ...children) => {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  };

  function activate(option) {
    for (const each of list.children) each.setAttribute("aria-selected", each === option);
    if (!option) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", option.id);
    option.scrollIntoView({ block: "nearest" });
  }

  function show(isShown) {
    list.hidden = !isShown;
    input.setAttribute("aria-expanded", isShown);
    activate(null);
  }

  function close() {
    clearTimeout(timer);
    asking?.abort();
    show(false);
  }

  function offer(bridges, text) {
    const options = bridges.map(({ name, details, status, tone, url }) => {
      const about = element("div", "help", element("span", `status ${tone}`, status), details && ` · ${details}`);
      return [element("li", "", name, about), url];
    });
    const all = `${bridges.length ? "All matches" : "No match"} in the whole stock, whatever your selection`;
    options.push([element("li", "help", all), `${form.action}?${new URLSearchParams({ q: text, all: "true" })}`]);
    list.replaceChildren(...options.map(([option, url], place) => {
      option.setAttribute("role", "option");
      option.dataset.url = url;
      return Object.assign(option, { id: `suggestion-${place}` });
    }));
    told.textContent = `${bridges.length} suggested`;
    show(true);
  }

  async function suggest(text) {
    asking = new AbortController();
    try {
      const response = await fetch(`${form.dataset.suggestions}?${new URLSearchParams({ q: text })}`, { signal: asking.signal });
      offer((await response.json()).bridges, text);
    } catch (error) {
      if (error.name !== "AbortError") show(false); // the form still works
    }
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    asking?.abort();
    activate(null);
    if (input.value.trim()) timer = setTimeout(suggest, 150, input.value.trim());
    else { list.replaceChildren(); show(false); }
  });

  input.addEventListener("keydown", (event) => {
    const options = [...list.children];
    const active = list.querySelector("[aria-selected=true]");
    if (["ArrowDown", "ArrowUp"].includes(event.key) && options.length) {
      event.preventDefault();
      if (list.hidden) show(true);
      const step = event.key === "ArrowDown" ? 1 : -1;
      activate(options.at(active ? (options.indexOf(active) + step) % options.length : Math.min(step, 0)));
    } else if (event.key === "Enter" && active) {
      event.preventDefault();
      location.assign(active.dataset.url);
    } else if (event.key === "Escape" && !list.hidden) {
      event.preventDefault();
      close();
    }
  });

  input.addEventListener("blur", close);
  form.addEventListener("submit", close);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // the box keeps the focus until the click
  list.addEventListener("click", ({ target }) => {
    const option = target.closest("[role=option]");
    if (option) location.assign(option.dataset.url);
  });
}
