
// The chosen place. It lives in the address, so that Back, a reload and a link all keep it.

let current = null;
const byAddress = new Map([...leftOut, ...places].map((place) => [addressOf(place), place]));
const unknown = { level: "region", name: "Not found", reason: "No place in this report has that address.", groups: [] };

function fillView(place) {
  const view = viewOf(place);
  const lookUp = (path) => path.split(" ").reduce((part, key) => part?.[key], view);
  byId("subject").textContent = place.subject;
  for (const slot of all("[data-cell]")) slot.textContent = lookUp(slot.dataset.cell) ?? "";
  for (const part of all("[data-needs]")) part.hidden = !lookUp(part.dataset.needs);
  for (const row of all("[data-row]")) {
    const cells = lookUp(row.dataset.row) ?? [];
    all("td", row).forEach((cell, k) => (cell.textContent = cells[k] ?? ""));
    row.hidden = !cells[0];
  }
  byId("by-period").hidden = !view.periods.length;
  if (byId("revisions")) {
    const compared = all("#revisions tbody tr").some((row) => !row.hidden);
    byId("no-revision").hidden = compared;
    byId("revisions").querySelector("table").hidden = !compared;
  }
  showFootnotes(byId("place"));
  drawChart(place);
  markOnPicture(place);
}

function show(place) {
  current = place;
  const larger = place === places[0] ? [] : [places[0], ...place.groups.map((k) => places[k])];
  byId("trail").replaceChildren(...larger.map(linkTo));
  byId("trail").hidden = !larger.length;
  byId("name").textContent = place.name;
  byId("left-out").hidden = !place.reason;
  byId("reason").textContent = place.reason ?? "";
  byId("view").hidden = Boolean(place.reason);
  if (!place.reason) fillView(place);
  listFor(place);
}

function arrive(target) {
  target.focus({ preventScroll: true });
  (target === byId("name") ? document.body : target).scrollIntoView();
}

// Names may be typed into the address as they are, in any case.
function inAddress() {
  try {
    const [level, ...label] = location.hash.slice(1).split("/").map(decodeURIComponent);
    const address = addressOf({ level, label: label.join("/") });
    const alike = () => [...byAddress].find(([other]) => other.toLowerCase() === address.toLowerCase())?.[1];
    return byAddress.get(address) ?? (label[0] ? (alike() ?? unknown) : places[0]);
  } catch {
    return unknown;
  }
}

// Back returns to the list as it was left.
const remember = () => history.replaceState({ list: { ...list, within: list.within?.number }, top: scrollY }, "");

function choose(place) {
  remember();
  show(place);
  location.hash = addressOf(place);
}

function go(place) {
  choose(place);
  arrive(byId("name"));
}

function followHistory() {
  if (inAddress() !== current) {
    show(inAddress());
    arrive(byId("name"));
  }
  if (!history.state) return;
  changeList({ ...history.state.list, within: places[history.state.list.within] });
  scrollTo(0, history.state.top);
}

function startPlace() {
  show(inAddress());
  for (const change of ["hashchange", "popstate"]) addEventListener(change, followHistory);
  // In a notebook's frame, a plain link would lead to the notebook's own address.
  addEventListener("click", (event) => {
    const address = event.target.closest("a")?.getAttribute("href");
    if (!address || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (byAddress.has(address)) return go(byAddress.get(address));
    remember();
    history.pushState(null, "");
    arrive(byId(address.slice(1)));
  });
  new ResizeObserver(() => current.reason || drawChart(current)).observe(byId("fan"));
}
