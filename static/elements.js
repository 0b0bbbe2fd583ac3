// The elements in an inspection's form: CS1 follows the other states as they are typed. The server works it out again.
"use strict";

(() => {
  const form = document.getElementById("elements-form");
  const add = form.querySelector("[data-add-element]");
  const NUMBER = /^(\d{1,10}(\.\d{0,20}|,\d{1,2})?|\.\d{1,20})?$/;
  const read = ({ value }) => (NUMBER.test(value.trim()) ? Number(value.replace(",", ".")) : NaN);

  function balance(line) {
    const totalBox = line.querySelector("[data-total]");
    const total = read(totalBox);
    const worse = [...line.querySelectorAll("[data-state]")].reduce((sum, box) => sum + read(box), 0);
    const rest = Number((total - worse).toFixed(6)) + 0;
    let fault = "";
    if (Number.isNaN(rest)) fault = "Enter numbers of 0 or more, with no mark between thousands.";
    else if (rest < 0) fault = `CS2 to CS4 add up to ${-rest} more than the total.`;
    line.querySelector("output").value = fault || !totalBox.value ? "–" : rest;
    line.querySelector(".error").textContent = fault;
    for (const box of line.querySelectorAll("[data-total], [data-state]")) {
      box.setAttribute("aria-invalid", Number.isNaN(read(box)) || (box === totalBox && rest < 0));
    }
  }

  function offerOwn(choice) {
    for (const label of choice.closest(".line").querySelectorAll("[data-own]")) {
      label.hidden = label.control.disabled = choice.value !== "";
    }
  }

  form.addEventListener("input", ({ target }) => {
    if (target.matches("[data-total], [data-state]")) balance(target.closest(".line"));
    if (target.matches("select")) offerOwn(target);
  });
  // Typing replaces a carried figure, and never adds digits to it.
  form.addEventListener("focusin", ({ target }) => target.matches("[data-total], [data-state]") && target.select());
  // On a tablet's keypad Enter is the way on, and must not save a form that is half done.
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("[data-total], [data-state]")) return;
    event.preventDefault();
    const boxes = [...form.querySelectorAll("[data-total], [data-state]"), add];
    boxes[boxes.indexOf(event.target) + 1].focus();
  });
  add.addEventListener("click", () => {
    const list = form.querySelector(".elements");
    list.insertAdjacentHTML("beforeend", form.querySelector("template").innerHTML.replaceAll("__row__", form.dataset.next++));
    list.lastElementChild.querySelector("select").focus();
  });
  add.hidden = false;
  form.querySelectorAll("select").forEach(offerOwn);
})();
