
// The fan chart.

const CHART = { height: 320, top: 10, right: 14, bottom: 24, letter: 7, printed: 380 };
const UNIT_LINE = byId("readout").textContent;

// About five round values that take in these two.
function roundTicks(low, high) {
  const span = high - low || Math.abs(high) || 1;
  const power = 10 ** Math.floor(Math.log10(span / 4));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 5);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(Math.ceil(high / step - 1e-9) - first, 1);
  return Array.from({ length: count + 1 }, (_, k) => (first + k) * step);
}

function drawChart(place, width = byId("chart").clientWidth || 600) {
  const svg = byId("chart");
  const rows = viewOf(place).periods;
  const values = rows.map(([value]) => numberIn(value));
  const cutoff = rows.length - data.ahead;
  const ranges = rows.slice(cutoff).map(([, range]) => range.split(" to ").map(numberIn));
  const estimated = rows.map(([value]) => place.level === "region" && value.includes("*"));
  byId("no-chart").hidden = rows.length > 0;
  byId("dashes").hidden = !estimated.includes(true);
  if (!rows.length) return svg.replaceChildren();

  const known = [...values, ...ranges.flat()].filter(Number.isFinite);
  const ticks = roundTicks(Math.min(...known), Math.max(...known));
  const notation = Math.max(...ticks.map(Math.abs)) < 1e5 ? "standard" : "compact";
  const labels = ticks.map((tick) => tick.toLocaleString("en", { notation, maximumSignificantDigits: 6 }));
  const left = CHART.letter * Math.max(...labels.map((label) => label.length)) + 10;
  const [right, floor] = [width - CHART.right, CHART.height - CHART.bottom];
  const x = (k) => left + (k * (right - left)) / Math.max(rows.length - 1, 1);
  const y = (value) => floor - ((value - ticks[0]) * (floor - CHART.top)) / (ticks.at(-1) - ticks[0]);
  const at = (k, value = values[k]) => `${x(k).toFixed(1)} ${y(value).toFixed(1)}`;
  const kindOf = (k) => (k >= cutoff ? "forecast" : estimated[k] || estimated[k - 1] ? "estimate" : "history");
  const line = (kind) => {
    const steps = values.map((value, k) => {
      const joined = Number.isFinite(values[k - 1]) && kindOf(k) === kind;
      const alone = kindOf(k) === kind ? "h0" : "";
      return Number.isFinite(value) ? (joined ? `L${at(k)}` : `M${at(k)}${alone}`) : "";
    });
    return element("path", { class: kind, d: steps.join("") });
  };
  // The fan opens from the last value.
  const [lower, upper] = [0, 1].map((side) => ranges.map((range, k) => at(cutoff + k, range[side])));
  const opening = Number.isFinite(values[cutoff - 1]) ? [at(cutoff - 1)] : [];
  const room = CHART.letter * Math.max(...data.ticks.map(([, label]) => label.length)) + 24;
  const every = Math.ceil((data.ticks.length * room) / (right - left));
  const times = data.ticks.filter((_, k) => (data.ticks.length - 1 - k) % every === 0);
  const inside = (k, label) => Math.min(Math.max(x(k), (CHART.letter * label.length) / 2), width - (CHART.letter * label.length) / 2);
  const pointer = element("circle", { class: "pointer", r: 4, visibility: "hidden" });

  svg.setAttribute("viewBox", `0 0 ${width} ${CHART.height}`);
  svg.replaceChildren(
    ...ticks.map((tick) => element("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) })),
    ...ticks.map((tick, k) => element("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, labels[k])),
    ...times.map(([k]) => element("line", { x1: x(k), x2: x(k), y1: floor, y2: floor + 5 })),
    ...times.map(([k, label]) => element("text", { x: inside(k, label), y: floor + 18, "text-anchor": "middle" }, label)),
    element("path", { class: "band", d: `M${[...opening, ...upper, ...lower.reverse()].join("L")}z` }),
    ...["history", "estimate", "forecast"].map(line),
    pointer,
  );
  svg.onpointermove = svg.onpointerdown = ({ clientX }) => {
    const share = (clientX - svg.getBoundingClientRect().left - left) / (right - left);
    const k = Math.round(Math.min(Math.max(share, 0), 1) * (rows.length - 1));
    const [value, range] = rows[k];
    byId("readout").textContent = `${data.periods[k]}: ${value || "no value"}${range ? ` (${range})` : ""}`;
    pointer.setAttribute("visibility", value ? "visible" : "hidden");
    if (value) pointer.setAttribute("transform", `translate(${at(k)})`);
  };
  svg.onpointerleave = ({ pointerType }) => {
    if (pointerType === "touch") return;
    byId("readout").textContent = UNIT_LINE;
    pointer.setAttribute("visibility", "hidden");
  };
  byId("readout").textContent = UNIT_LINE;
}
