// The data page has many small forms. Whichever is sent takes along what was changed in the others.

const edited = new Set();
addEventListener("input", ({ target }) => target.matches("[data-menu] [name]") && edited.add(target));

addEventListener("formdata", ({ target: form, formData }) => {
  for (const { form: own, name, type, checked } of edited) {
    if (own === form || [...edited].some((each) => each.form === form && each.name === name)) continue;
    formData.delete(name);
    if (type === "checkbox") formData.append(name, checked ? "yes" : "");
    else for (const each of own.elements) if (each.name === name) formData.append(name, each.value);
  }
});

// Going on must not drop them either. They may change the figures, so those are shown again first.
for (const link of document.querySelectorAll('a[href$="/ask"]')) {
  link.addEventListener("click", (event) => {
    if (!edited.size) return;
    event.preventDefault();
    [...edited][0].form.requestSubmit();
  });
}

for (const cell of document.querySelectorAll(".marked")) {
  const box = cell.closest(".scroll");
  box.scrollLeft = cell.offsetLeft + cell.offsetWidth / 2 - box.clientWidth / 2;
}
