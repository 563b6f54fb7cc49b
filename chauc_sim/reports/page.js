// A closed section prints as its title alone, and some browsers let no style sheet open it.
let closed = [];
addEventListener("beforeprint", () => {
  closed.push(...document.querySelectorAll("details:not([open])"));
  for (const section of closed) section.open = true;
});
addEventListener("afterprint", () => {
  for (const section of closed) section.open = false;
  closed = [];
});

// A phone shows no scroll bar, so a table that is wider than the screen has to say so.
const widths = new ResizeObserver((changed) => {
  for (const { target } of changed) {
    target.parentElement.classList.toggle("scrolls", target.scrollWidth > target.clientWidth + 1);
  }
});
for (const table of document.querySelectorAll(".table")) widths.observe(table);
