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

const dataOf = (id) => JSON.parse(document.querySelector(`script#${id}, #${id} > script`).textContent);
const timelines = new Map();

function drawRun(details) {
  if (!details.open || timelines.has(details)) return;
  const run = dataOf(details.id);
  const others = run.others.map(([id, name]) => ({ name, line: dataOf(id).readings }));
  timelines.set(details, plotRun(details, { ...run, ...dataOf(run.signal), others }));
  if (run.flame) new FlameGraph(details.querySelector(".flame"), run.flame, run.cycles_failed);
}

async function copyCommand(button) {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected"; // a page on plain http has no clipboard
  }
  setTimeout(() => (button.textContent = "Copy"), 1500);
}

function onClick(event) {
  const { target } = event;
  if (target.matches(".copy")) copyCommand(target);
  if (target.dataset.zoom) timelines.get(target.closest("details")).show(...target.dataset.zoom.split(" ").map(Number));
  const link = target.closest("a[href^='#run-']");
  if (!link) return;
  openRun(link.hash);
  const flame = link.matches("[data-flame]") && document.querySelector(`${link.hash} .flame`);
  if (flame) {
    event.preventDefault();
    flame.scrollIntoView({ block: "center" });
  }
}

function openRun(hash) {
  const details = document.getElementById(hash.slice(1));
  if (!(details instanceof HTMLDetailsElement)) return;
  details.open = true;
  drawRun(details);
}

const runs = document.querySelectorAll("#runs details");
for (const control of [figureChoice, nameFilter, onlyBad]) control.addEventListener("input", refreshMatrix);
figureChoice.addEventListener("change", refreshMatrix);
for (const heading of document.querySelectorAll("#matrix thead th")) heading.addEventListener("click", () => sortMatrix(heading));
for (const details of runs) details.addEventListener("toggle", () => drawRun(details));
document.body.addEventListener("click", onClick);
addEventListener("hashchange", () => openRun(location.hash));
refreshMatrix();
openRun(location.hash || (runs.length === 1 ? "#run-0" : ""));
