// Makes the table searchable and sortable, and draws the chosen region's fan chart.
// Labels are only ever copied as text, and never reach Plotly, which would read tags in them.
"use strict";

const PAGE = 15; // rows shown at first
const MORE = 200;
const PRINTED = 300;
const MOST_ZOOM = 16;
const DARK = "#24303c";
const BLUE = "#1f66a8";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const body = byId("table").tBodies[0];
const headers = [...byId("table").tHead.rows[0].cells];
const map = byId("map");

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const regions = [...body.rows].map((row, number) => ({
  row,
  number,
  name: row.querySelector("button").textContent,
  words: plain(row.cells[0].textContent),
}));
let sorted = regions;
let shown = PAGE;
let zoom = 1;

function fanTraces({ history, forecast }) {
  const end = data.times.length;
  const cutoff = end - data.horizon;
  const first = end - forecast[0].length; // before the cutoff for a late reporter
  const start = cutoff - history.length;
  const [middle, ...bounds] = forecast;
  const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });

  // The fan opens from the last reported value.
  const last = history[first - start - 1];
  const opening = last == null ? [] : [last];
  const x = data.times.slice(first - opening.length);
  const silent = { x, mode: "lines", hoverinfo: "skip" };
  const band = (lower, upper, opacity) => [
    { ...silent, y: [...opening, ...lower], line: { width: 0 } },
    {
      ...silent,
      y: [...opening, ...upper],
      line: { width: 0 },
      fill: "tonexty",
      fillcolor: `rgba(31,102,168,${opacity})`,
    },
  ];
  const isolated = history.map((_, at) => history[at - 1] == null && history[at + 1] == null);
  const isLate = (at) => first + at < cutoff;
  return [
    ...(bounds.length > 2 ? band(bounds[2], bounds[3], 0.12) : []),
    ...band(bounds[0], bounds[1], 0.22),
    { ...silent, y: [...opening, ...middle], line: { color: BLUE, width: 2 } },
    {
      x: data.times.slice(start, cutoff),
      y: history,
      mode: "lines+markers",
      line: { color: DARK, width: 1.5 },
      marker: { size: isolated.map((alone) => (alone ? 5 : 0)), opacity: 1 },
      hoverinfo: "text",
      text: history.map((y, at) => (y == null ? "" : `${data.labels[start + at]}: ${number(y)}`)),
    },
    {
      x: data.times.slice(first),
      y: middle,
      mode: "markers",
      marker: {
        size: middle.map((_, at) => (isLate(at) ? 7 : data.horizon < 8 ? 5 : 0)),
        color: middle.map((_, at) => (isLate(at) ? "#fff" : BLUE)),
        line: { color: BLUE, width: 1.5 },
        opacity: 1,
      },
      hoverinfo: "text",
      text: middle.map(
        (y, at) =>
          `${data.labels[first + at]}: ${number(y)}<br>` +
          `80% range: ${number(bounds[0][at])} to ${number(bounds[1][at])}`,
      ),
    },
  ];
}

function drawFan(element, series) {
  if (!window.Plotly || !series) {
    window.Plotly?.purge(element);
    element.textContent = "No chart here: see forecast.csv.";
    return;
  }
  if (!element.data) element.textContent = "";
  const axis = { fixedrange: true, automargin: true, zeroline: false };
  const layout = {
    showlegend: false,
    hovermode: "x",
    dragmode: false,
    hoverlabel: { bgcolor: "#fff", font: { color: DARK } },
    margin: { l: 10, r: 14, t: 6, b: 10 },
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: "#5d6874" },
    xaxis: { ...axis, showgrid: false, ticks: "outside", tickcolor: "#b9c1c9", nticks: 7 },
    yaxis: { ...axis, gridcolor: "#e9ecef", exponentformat: "B", separatethousands: true },
  };
  Plotly.react(element, fanTraces(series), layout, { displayModeBar: false, responsive: true });
}

function figuresOf({ row }) {
  const [, , forecast, range, change] = [...row.cells].map((cell) => cell.textContent);
  const [, , ahead, , changed] = headers.map((cell) => cell.textContent);
  return `${ahead}: ${forecast} (80% range: ${range}). ${changed}: ${change}`;
}

function choose(number) {
  const region = regions[number];
  for (const { row } of regions) row.classList.toggle("chosen", row === region.row);
  map?.querySelector(".chosen")?.classList.remove("chosen");
  const shape = map?.querySelector(`[data-region="${number}"]`);
  shape?.classList.add("chosen");
  // Above its neighbours, so that its whole outline shows, but below the dots.
  if (shape?.tagName === "path") map.insertBefore(shape, map.querySelector("circle"));
  if (shape?.tagName === "circle") map.append(shape);
  byId("region-name").textContent = region.name;
  byId("region-figures").textContent = figuresOf(region);
  drawFan(byId("region-chart"), data.regions[number]);
}

function matches() {
  const words = plain(byId("search").value).split(/\s+/);
  return sorted.filter((region) => words.every((word) => region.words.includes(word)));
}

function fillTable(limit = shown) {
  const found = matches();
  body.replaceChildren(...found.slice(0, limit).map(({ row }) => row));
  const count = (n) => n.toLocaleString("en");
  byId("count").textContent = found.length
    ? `Showing ${count(body.rows.length)} of ${count(found.length)}.`
    : "Nothing matches.";
  byId("more").hidden = found.length <= limit;
}

function sortBy(column) {
  const order = headers[column].getAttribute("aria-sort");
  const ascending = order ? order === "descending" : column === 0;
  const sign = ascending ? 1 : -1;
  const collator = new Intl.Collator(undefined, { numeric: true });
  const value = ({ row }) => Number(row.cells[column].dataset.value);
  const byName = (a, b) => sign * collator.compare(a.name, b.name);
  // Rows without a value go last either way.
  const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
  sorted = [...regions].sort(column ? byValue : byName);
  for (const header of headers) header.removeAttribute("aria-sort");
  headers[column].setAttribute("aria-sort", ascending ? "ascending" : "descending");
  fillTable();
}

function zoomBy(factor) {
  const viewport = map.parentElement;
  const { width, height } = viewport.getBoundingClientRect();
  const next = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM);
  const left = ((viewport.scrollLeft + width / 2) * next) / zoom - width / 2;
  const top = ((viewport.scrollTop + height / 2) * next) / zoom - height / 2;
  zoom = next;
  viewport.style.height = zoom > 1 ? `${height}px` : "";
  map.style.cssText = zoom > 1 ? `width:${zoom}00%;height:${zoom}00%;max-height:none` : "";
  viewport.scrollTo(left, top);
}

function show(number) {
  choose(number);
  byId("region").scrollIntoView({ block: "nearest" });
}

byId("regions").addEventListener("click", ({ target }) => {
  const element = target.closest("[data-region]");
  if (element) show(element.dataset.region);
});
map?.addEventListener("pointerover", ({ target }) => {
  const region = regions[target.dataset.region];
  if (!region) return;
  const text = `${region.name}: ${region.row.cells[4].textContent}`;
  if (target instanceof HTMLElement) target.title = text;
  else if (!target.firstChild)
    target.appendChild(document.createElementNS(map.namespaceURI, "title")).textContent = text;
});
byId("search").addEventListener("input", () => {
  shown = PAGE;
  fillTable();
});
byId("search").addEventListener("keydown", ({ key }) => {
  if (key === "Enter" && body.rows.length) show(body.rows[0].dataset.region);
});
byId("more").addEventListener("click", () => fillTable((shown += MORE)));
byId("zoom-in")?.addEventListener("click", () => zoomBy(2));
byId("zoom-out")?.addEventListener("click", () => zoomBy(0.5));
headers.forEach((header, column) => header.addEventListener("click", () => sortBy(column)));
addEventListener("beforeprint", () => {
  fillTable(Math.max(shown, PRINTED));
  for (const svg of document.querySelectorAll(".chart .main-svg:first-child"))
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
});
addEventListener("afterprint", () => {
  fillTable();
  for (const svg of document.querySelectorAll(".chart .main-svg")) svg.removeAttribute("viewBox");
});

document.body.classList.add("live");
sortBy(2);
drawFan(byId("total-chart"), data.total);
choose(0);
