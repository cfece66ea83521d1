
// The map, or the matrix of flows.

const MOST_ZOOM = 32;
const DRAG = 4; // pixels that tell a drag from a click
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const map = byId("map");
const shapes = all("#picture [data-place]");
const CAPTION = byId("pointed")?.textContent;
const whole = map?.getAttribute("viewBox").split(" ").map(Number);
const camera = { zoom: 1, centre: null, chosen: [], dragged: false };

function centreOf(some) {
  const boxes = some.map((shape) => shape.getBBox());
  const middle = (start, size) =>
    (Math.min(...boxes.map((box) => box[start])) + Math.max(...boxes.map((box) => box[start] + box[size]))) / 2;
  return [middle("x", "width"), middle("y", "height")];
}

function look(centre = camera.centre ?? [whole[0] + whole[2] / 2, whole[1] + whole[3] / 2]) {
  const sizes = whole.slice(2).map((size) => size / camera.zoom);
  const corner = sizes.map((size, k) => Math.min(Math.max(centre[k] - size / 2, whole[k]), whole[k] + whole[k + 2] - size));
  const zoomed = camera.zoom > 1;
  camera.centre = corner.map((start, k) => start + sizes[k] / 2);
  map.setAttribute("viewBox", [...corner, ...sizes].join(" "));
  map.classList.toggle("zoomed", zoomed);
  map.setAttribute("tabindex", zoomed ? 0 : -1);
  byId("panning").hidden = !zoomed;
}

function zoomBy(factor) {
  camera.zoom = Math.min(Math.max(camera.zoom * factor, 1), MOST_ZOOM);
  look(camera.chosen.length ? centreOf(camera.chosen) : undefined);
}

function pointAt(place = current) {
  const named = place.level === "region" && !place.reason;
  byId("pointed").textContent = named ? `${place.name}: ${viewOf(place).headline[1][2]}` : CAPTION;
}

// A region is outlined, and around a group all else fades.
function markOnPicture(place) {
  const belongs = (shape) => places[shape.dataset.place] === place || holds(place, places[shape.dataset.place]);
  camera.chosen = shapes.filter(belongs);
  for (const shape of shapes) {
    shape.classList.toggle("faded", isGroup(place) && !belongs(shape));
    shape.classList.toggle("chosen", !isGroup(place) && belongs(shape));
  }
  if (shapes.length) pointAt(place);
  if (!map) return;
  const outlines = isGroup(place) ? [] : camera.chosen.map((shape) => shape.cloneNode());
  for (const copy of outlines) for (const name of ["data-place", "class"]) copy.removeAttribute(name);
  byId("outline").replaceChildren(...outlines);
  zoomBy(place === places[0] ? 0 : 1);
}

function startPicture() {
  const picture = byId("picture");
  picture?.addEventListener("click", ({ target }) => {
    if (target.dataset.place && !camera.dragged) choose(places[target.dataset.place]);
  });
  picture?.addEventListener("pointerover", ({ target }) => pointAt(places[target.dataset.place]));
  picture?.addEventListener("pointerleave", () => pointAt());
  if (!map) return;
  byId("zoom-in").addEventListener("click", () => zoomBy(2));
  byId("zoom-out").addEventListener("click", () => zoomBy(0.5));
  picture.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS) || camera.zoom === 1) return;
    event.preventDefault();
    look(camera.centre.map((at, k) => at + (ARROWS[event.key][k] * whole[k + 2]) / camera.zoom / 5));
  });
  let start = null;
  map.addEventListener("pointerdown", ({ clientX, clientY }) => {
    camera.dragged = false;
    start = camera.zoom > 1 ? { pointer: [clientX, clientY], centre: camera.centre } : null;
  });
  addEventListener("pointermove", ({ clientX, clientY, buttons }) => {
    if (!start || !buttons) return void (start = null);
    const moved = [clientX - start.pointer[0], clientY - start.pointer[1]];
    camera.dragged ||= Math.hypot(...moved) > DRAG;
    if (camera.dragged) look(start.centre.map((at, k) => at - moved[k] / map.getScreenCTM().a));
  });
}
