const matrix = document.querySelector("#matrix tbody");
const [figureChoice, nameFilter, onlyBad] = ["figure", "filter", "only-bad"].map((id) => document.getElementById(id));

function refreshMatrix() {
  for (const value of document.querySelectorAll("[data-figure]")) value.hidden = value.dataset.figure !== figureChoice.value;
  for (const row of matrix.rows) {
    const named = row.cells[0].textContent.toLowerCase().includes(nameFilter.value.toLowerCase());
    row.hidden = !named || (onlyBad.checked && !row.querySelector("[data-bad]"));
  }
}

function sortMatrix(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const cell = (row) => row.cells[heading.cellIndex];
  const value = (row) => parseFloat(cell(row).querySelector("[data-figure]:not([hidden])")?.dataset.value);
  const byName = (a, b) => sign * cell(a).textContent.localeCompare(cell(b).textContent, "en", { numeric: true });
  // Rows without a value go last in either direction.
  const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b));
  matrix.append(...[...matrix.rows].sort(heading.cellIndex ? byValue : byName));
}

function drawRun(details) {
  const plots = details.querySelector(".plots");
  if (!details.open || plots.dataset.width === String(plots.clientWidth)) return;
  plots.dataset.width = plots.clientWidth;
  plots.replaceChildren();
  plotRun(plots, JSON.parse(details.querySelector("script").textContent));
}

function openRun(hash) {
  const details = document.getElementById(hash.slice(1));
  if (details instanceof HTMLDetailsElement) details.open = true;
}

const runs = document.querySelectorAll("#runs details");
for (const control of [figureChoice, nameFilter, onlyBad]) control.addEventListener("input", refreshMatrix);
figureChoice.addEventListener("change", refreshMatrix);
for (const heading of document.querySelectorAll("#matrix thead th")) heading.addEventListener("click", () => sortMatrix(heading));
for (const link of document.querySelectorAll("a[href^='#run-']")) link.addEventListener("click", () => openRun(link.hash));
for (const details of runs) details.addEventListener("toggle", () => drawRun(details));
addEventListener("resize", () => runs.forEach(drawRun));
refreshMatrix();
openRun(location.hash || (runs.length === 1 ? "#run-0" : ""));
