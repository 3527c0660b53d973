"use strict";

// Shows one figure of a picker, and hides the others.
function show(name) {
  const section = document.getElementById(name).closest("section");
  section.querySelector("select").value = name;
  for (const figure of section.querySelectorAll("figure")) figure.hidden = figure.id !== name;
  return section;
}

function save(figure, format) {
  const [text, type] = format === "svg"
    ? [new XMLSerializer().serializeToString(figure.querySelector("svg")), "image/svg+xml"]
    : [figure.querySelector("template").content.textContent, "text/csv"];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = `${figure.id}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

document.addEventListener("change", ({ target }) => show(target.value));
document.addEventListener("click", ({ target }) => {
  const { save: format, step, show: name } = target.dataset;
  if (format) save(target.closest("figure"), format);
  if (name) show(name).scrollIntoView({ behavior: "smooth" });
  if (step) {
    const { options, selectedIndex } = target.parentElement.querySelector("select");
    show(options[(selectedIndex + Number(step) + options.length) % options.length].value);
  }
});
