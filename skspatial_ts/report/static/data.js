// The places and their figures. These come as text, so that the page rounds nothing twice.
// Users' labels are only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const data = JSON.parse(byId("data").textContent);
const FACTORS = { M: 1e6, B: 1e9, T: 1e12 };

const places = data.places.map(([level, label, name, subject, groups, aliases, packed], number) => ({
  number,
  level: data.levels[level],
  label,
  name: name || label,
  subject: subject || name || label,
  groups,
  aliases,
  packed,
}));
const leftOut = data.leftOut.map(([label, name, aliases, reason]) => ({
  level: "region",
  label,
  name,
  aliases,
  reason: `This ${data.noun} was not forecast. ${reason}`,
  groups: [],
}));

// By table, its rows of cells.
function viewOf(place) {
  const cells = (row) => row.replace("?", "n/a").split(";");
  const rows = (table) => (table ? table.split("|").map(cells) : []);
  place.view ??= Object.fromEntries(place.packed.split("/").map((x, k) => [data.tables[k], rows(x)]));
  return place.view;
}

function numberIn(text = "") {
  const [, digits, suffix] = text.replace(/,/g, "").match(/([\d.]+(?:e[-+]\d+)?)([MBT]?)/) ?? [];
  return (text.startsWith("−") ? -1 : 1) * digits * (FACTORS[suffix] ?? 1);
}

const isGroup = (place) => place.level !== "region" && place.level !== "total";
const holds = (group, place) => place.groups.includes(group.number);
const addressOf = (place) => `#${encodeURIComponent(place.level)}/${encodeURIComponent(place.label)}`;

// What tells a place from its namesakes: its code and its groups.
function tagsOf(place) {
  const tags = isGroup(place) ? [place.level] : place.groups.map((k) => places[k].name);
  const coded = place.level !== "total" && !isGroup(place) && data.noun !== "flow";
  const own = place.level === "region" && data.noun === "flow" ? [] : tags;
  return [...(coded ? [place.label] : []), ...own].filter((tag) => !place.name.includes(tag));
}

function element(tag, attributes = {}, ...children) {
  const drawn = ["path", "text", "line", "circle"].includes(tag);
  const made = drawn ? document.createElementNS(byId("chart").namespaceURI, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const linkTo = (place) => element("a", { href: addressOf(place) }, place.name);

// A footnote shows only where its mark does.
function showFootnotes(section) {
  const text = all("td, .lead", section).map((cell) => cell.textContent).join("");
  for (const note of all("[data-mark]", section)) note.hidden = !text.includes(note.dataset.mark);
}
