"use strict";
// Sorting, filtering and the names of points. The page reads well without any of it.

const byName = new Intl.Collator("en", { numeric: true }).compare;

// NaN for words, and for a time in brackets, so that those sort last in either direction.
function numberIn(text) {
  const fraction = /^(\d+)\/(\d+)\*?$/.exec(text);
  return fraction ? fraction[1] / fraction[2] : parseFloat(text.replace(/^~/, "")) / (text.includes("%") ? 100 : 1);
}

function wordsIn(element) {
  const texts = document.createTreeWalker(element, NodeFilter.SHOW_TEXT), found = [];
  while (texts.nextNode()) found.push(texts.currentNode.data);
  return found.join("\n").toLowerCase();
}

for (const box of document.querySelectorAll(".table")) {
  const [search, metric, count, body] = ["input", "select", "output", "tbody"].map((tag) => box.querySelector(tag));
  const rows = [...body.rows], texts = rows.map(wordsIn), headings = [...box.querySelectorAll("thead th")];

  function sort() {
    const column = headings.findIndex((heading) => heading.hasAttribute("aria-sort"));
    if (column < 0) return;
    const sign = headings[column].getAttribute("aria-sort") === "ascending" ? 1 : -1;
    const line = (cell) => (metric ? cell.children[metric.value || metric.dataset.sort] : cell);
    const text = (row) => (column ? line(row.cells[column]) : row.cells[0].firstChild)?.textContent ?? "";
    body.append(...[...rows].sort((first, second) => {
      const [a, b] = [text(first), text(second)], [x, y] = column ? [numberIn(a), numberIn(b)] : [NaN, NaN];
      return isNaN(x) - isNaN(y) || sign * (isNaN(x) ? byName(a, b) : x - y);
    }));
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const order = heading.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", order);
      sort();
    });
  }
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase().split(",").map((part) => part.trim()).filter(Boolean);
    rows.forEach((row, index) => {
      row.hidden = wanted.length > 0 && !wanted.some((part) => texts[index].includes(part));
    });
    count.value = wanted.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length}` : "";
  });
  metric?.addEventListener("change", () => {
    body.classList.toggle("one-metric", metric.value !== "");
    for (const cell of body.querySelectorAll("td")) {
      [...cell.children].forEach((line, index) => (line.hidden = !["", `${index}`].includes(metric.value)));
    }
    sort();
  });
  box.querySelector(".controls").hidden = false;
}

for (const button of document.querySelectorAll(".legend button")) {
  button.addEventListener("click", () => {
    const off = button.getAttribute("aria-pressed") === "true";
    button.setAttribute("aria-pressed", !off);
    for (const series of button.closest("figure").getElementsByClassName(button.dataset.series)) {
      series.classList.toggle("off", off);
    }
  });
}

// A finger covers about REACH pixels. Markers within TIE of the nearest lie on top of it, and are named too.
const REACH = 20, TIE = 1.5, MOST_NAMES = 8, tip = document.getElementById("tip");
for (const svg of document.querySelectorAll(".panels svg")) {
  // The browser's own tooltip would repeat ours.
  const points = [...svg.querySelectorAll("title")].map((title) => ({ marker: title.parentNode, name: title.textContent }));
  for (const { marker, name } of points) {
    marker.setAttribute("aria-label", name);
    marker.replaceChildren();
  }
  function name(event) {
    const near = points.map(({ marker, name }) => {
      const { x, y, width, height } = marker.getBoundingClientRect();
      return { name, distance: width ? Math.hypot(x + width / 2 - event.clientX, y + height / 2 - event.clientY) : Infinity };
    }).filter(({ distance }) => distance < REACH).sort((a, b) => a.distance - b.distance);
    const names = near.filter(({ distance }) => distance < near[0].distance + TIE).map(({ name }) => name);
    if (names.length > MOST_NAMES) names.splice(MOST_NAMES, Infinity, `and ${names.length - MOST_NAMES} more`);
    tip.textContent = names.join("\n");
    tip.hidden = !names.length;
    tip.style.left = "0";
    tip.style.left = `${Math.max(4, Math.min(event.pageX + 12, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${event.pageY - tip.offsetHeight - 12}px`;
  }
  svg.addEventListener("pointermove", name);
  svg.addEventListener("click", name);
  svg.addEventListener("mouseleave", () => (tip.hidden = true));
}
