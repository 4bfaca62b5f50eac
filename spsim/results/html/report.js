// Every figure was made in Python. This only unpacks the one that is asked for and hands it to Plotly.
const data = JSON.parse(document.getElementById("data").textContent);
const boxes = new Map([...document.querySelectorAll(".chart")].map((box) => [box.dataset.chart, box]));
// Only a run's report has these.
const day = document.getElementById("day");
const zone = document.getElementById("zone");
const hint = document.getElementById("hint");

// Undoes _packed in pages.py: base64, then gzip, then JSON.
function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function draw(name, figure) {
  const box = boxes.get(name);
  const instead = box.parentElement.querySelector(".nothing");
  instead.textContent = figure.title ?? "";
  box.parentElement.classList.toggle("empty", !figure.data);
  if (!figure.data) return;
  const layout = { ...figure.layout, template: data.template };
  await drawFitted(box, { data: figure.data, layout, config: data.config }); // from fit.js
  box.setAttribute("aria-label", box.querySelector(".gtitle").textContent);
}

async function showDay() {
  if (!day.validity.valid) {
    hint.textContent = `Choose a day from ${day.min} to ${day.max}.`;
    return;
  }
  const wanted = day.value;
  const start = Object.keys(data.weeks).sort().findLast((start) => start <= wanted);
  const charts = (await unpack(data.weeks[start]))[wanted];
  if (wanted !== day.value) return; // Another day was chosen meanwhile.
  if (!charts) {
    hint.textContent = "The run has no hours on this day.";
    return;
  }
  // A chart that shows all the zones is stored only once.
  await Promise.all(
    Object.entries(charts).map(([name, zones]) => draw(name, zones[zone.selectedIndex] ?? zones[0])),
  );
}

function choose() {
  hint.textContent = "";
  showDay();
}

function moveBy(days) {
  if (days < 0) day.stepDown(-days);
  else day.stepUp(days);
  choose();
}

// A phone shows no scroll bar, so a table that is wider than its box says so.
for (const box of document.querySelectorAll(".scroll")) {
  new ResizeObserver(() => {
    box.previousElementSibling.hidden = box.scrollWidth <= box.clientWidth;
  }).observe(box);
}

if (day) {
  day.value = data.day;
  zone.selectedIndex = data.zone;
  day.onchange = choose;
  zone.onchange = choose;
  document.getElementById("earlier").onclick = () => moveBy(-1);
  document.getElementById("later").onclick = () => moveBy(1);
  await showDay();
}
for (const [name, figure] of Object.entries(await unpack(data.charts))) await draw(name, figure);
document.body.dataset.drawn = "";
