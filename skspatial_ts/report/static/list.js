
// The list of one level's places, or of a group's regions.

const PAGE = 15; // rows shown at first
const MORE = 200;
const PRINTED = 300;
const headers = all("#table thead th");
const list = { level: "region", within: null, column: 2, ascending: false, shown: PAGE };
const collator = new Intl.Collator(undefined, { numeric: true });

function cellsOf(place) {
  const { headline, forecast } = viewOf(place);
  return [headline[0][0], ...headline[1], forecast?.[0]?.[2] ?? ""].slice(0, headers.length - 1);
}

function sorted(some) {
  const sign = list.ascending ? 1 : -1;
  if (!list.column) return some.sort((a, b) => sign * collator.compare(a.name, b.name));
  const value = (place) => {
    const [first, second] = cellsOf(place)[list.column - 1].split(" to ").map(numberIn);
    return second === undefined ? first : second - first;
  };
  // Those without a value go last either way.
  const pairs = some.map((place) => [value(place), place]);
  return pairs.sort(([a], [b]) => isNaN(a) - isNaN(b) || sign * (a - b) || 0).map(([, place]) => place);
}

function fillList(limit = list.shown) {
  if (!headers.length) return;
  const { level, within } = list;
  const found = sorted(places.filter((place) => place.level === level && (!within || holds(within, place))));
  const rowOf = (place) => {
    const name = element("th", { scope: "row" }, linkTo(place), " ", element("small", {}, isGroup(place) ? "" : tagsOf(place).join(" · ")));
    const cells = cellsOf(place).map((text) => element("td", {}, text));
    return element("tr", place === current ? { class: "chosen" } : {}, name, ...cells);
  };
  const count = (n) => n.toLocaleString("en");
  byId("table").tBodies[0].replaceChildren(...found.slice(0, limit).map(rowOf));
  byId("list-name").textContent = `${within ? `${within.name}, by` : "By"} ${level === "region" ? data.noun : level}`;
  byId("count").textContent = `Showing ${count(Math.min(limit, found.length))} of ${count(found.length)}.`;
  byId("more").hidden = found.length <= limit;
  for (const button of all("#levels button"))
    button.setAttribute("aria-pressed", !within && data.levels[button.dataset.level] === level);
  headers.forEach((header, column) => {
    if (column === list.column) header.setAttribute("aria-sort", list.ascending ? "ascending" : "descending");
    else header.removeAttribute("aria-sort");
  });
  showFootnotes(byId("list"));
}

function changeList(changes) {
  Object.assign(list, { shown: PAGE }, changes);
  fillList();
}

// A group lists its regions. A region leaves the list as it is, unless that is another group's.
function listFor(place) {
  if (isGroup(place)) changeList({ level: "region", within: place });
  else if (list.within && !holds(list.within, place)) changeList({ within: null });
  else fillList();
}

function startList() {
  headers.forEach((header, column) =>
    header.addEventListener("click", () =>
      changeList({ column, shown: list.shown, ascending: column === list.column ? !list.ascending : !column }),
    ),
  );
  for (const button of all("#levels button"))
    button.addEventListener("click", () => changeList({ level: data.levels[button.dataset.level], within: null }));
  byId("more")?.addEventListener("click", () => {
    const first = list.shown;
    changeList({ shown: first + MORE });
    byId("table").tBodies[0].rows[first].querySelector("a").focus();
  });
}
