
// The chosen place. It lives in the address, so that Back, a reload and a link all keep it.

let current = null;
const byAddress = new Map([...leftOut, ...places].map((place) => [addressOf(place), place]));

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

function arrive(target, { scroll = true } = {}) {
  target.focus({ preventScroll: true });
  if (scroll) (target === byId("name") ? document.body : target).scrollIntoView();
}

// Names may be typed into the address as they are.
function inAddress() {
  try {
    const [level, ...label] = location.hash.slice(1).split("/").map(decodeURIComponent);
    return byAddress.get(addressOf({ level, label: label.join("/") })) ?? places[0];
  } catch {
    return places[0];
  }
}

function go(place, options) {
  show(place);
  location.hash = addressOf(place);
  arrive(byId("name"), options);
}

function startPlace() {
  show(inAddress());
  addEventListener("hashchange", () => {
    if (inAddress() === current) return;
    show(inAddress());
    arrive(byId("name"));
  });
  // In a notebook's frame, a plain link would lead to the notebook's own address.
  addEventListener("click", (event) => {
    const address = event.target.closest("a")?.getAttribute("href");
    if (!address || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (byAddress.has(address)) go(byAddress.get(address));
    else arrive(byId(address.slice(1)));
  });
  new ResizeObserver(() => current.reason || drawChart(current)).observe(byId("fan"));
}
