// Which part of the map is in sight, and the gestures that change it.

const MARGIN = 36; // pixels around what is fitted
const EDGE = 24; // pixels that are kept around the picked vehicle
const MOST_PIXELS_PER_UNIT = 4;
const CLICK_SLACK = 5; // pixels that a pointer may move in a click
const surface = byId("vehicles");
const view = { x: 0, y: 0, scale: 1, leastScale: 0, width: 0, height: 0, isMoved: false };

const screenX = (x) => (x - view.x) * view.scale + view.width / 2;
const screenY = (y) => (y - view.y) * view.scale + view.height / 2;
const onScreen = (point) => [screenX(xOf(point)), screenY(yOf(point))];
const isInSight = (x, y, slack = 0) =>
  x > -slack && y > -slack && x < view.width + slack && y < view.height + slack;

/** The middle and the scale at which all the lists of points are in sight. */
function framing(lists) {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const points of lists) {
    for (const point of points) {
      left = Math.min(left, xOf(point));
      right = Math.max(right, xOf(point));
      top = Math.min(top, yOf(point));
      bottom = Math.max(bottom, yOf(point));
    }
  }
  if (right === left && bottom === top) return { x: left, y: top, scale: view.scale };
  if (right < left) return {};
  const room = (pixels) => Math.max(1, pixels - 2 * MARGIN);
  const across = room(view.width) / (right - left);
  const down = room(view.height) / (bottom - top);
  return { x: (left + right) / 2, y: (top + bottom) / 2, scale: Math.min(across, down, MOST_PIXELS_PER_UNIT) };
}

/** Show all of the picked vehicle's route, or everything. */
function fit() {
  const everything = framing([Array(plan.points.length / 2).keys()]);
  const route = state.vehicle && framing(state.vehicle.stops.map((stop) => stop.leg));
  Object.assign(view, everything, route, { leastScale: everything.scale / 4, isMoved: false });
  redrawRoutes();
}

function pan(right, down) {
  view.x -= right / view.scale;
  view.y -= down / view.scale;
  view.isMoved = true;
  redrawRoutes();
}

/** The pixel at which the picked vehicle is, if it is known. */
function pickedSpot() {
  if (!state.vehicle) return null;
  const { x, y } = whereabouts(state.vehicle, state.time);
  return x === undefined ? null : [screenX(x), screenY(y)];
}

/** Move the map as little as it takes to have the picked vehicle in sight. */
function showPicked() {
  const spot = pickedSpot();
  if (!spot) return;
  const [x, y] = spot;
  const [right, down] = [clamp(x, EDGE, view.width - EDGE) - x, clamp(y, EDGE, view.height - EDGE) - y];
  if (right || down) pan(right, down);
}

/** Make a change without losing sight of the picked vehicle, unless it was dragged out of sight. */
function following(change) {
  const spot = pickedSpot();
  change();
  if (spot && isInSight(...spot) && view.isMoved) showPicked();
}

/** Zoom in on the picked vehicle, or else on the middle. */
function zoomByStep(factor) {
  const [x, y] = pickedSpot() ?? [view.width / 2, view.height / 2];
  pan(view.width / 2 - x, view.height / 2 - y);
  zoom(factor, view.width / 2, view.height / 2);
}

/** Zoom so that the pixel at x and y stays where it is. */
function zoom(factor, x, y) {
  pan(view.width / 2 - x, view.height / 2 - y);
  view.scale = clamp(view.scale * factor, view.leastScale, MOST_PIXELS_PER_UNIT);
  pan(x - view.width / 2, y - view.height / 2);
}

/** Move the map if the point is out of sight or under the card. */
function bringIntoSight(point) {
  const [x, y] = onScreen(point);
  const card = byId("card");
  const cardBottom = card.offsetTop + card.offsetHeight;
  const isCovered = x < card.offsetLeft + card.offsetWidth + 15 && y < cardBottom + 15;
  if (isCovered || !isInSight(x, y, -15)) pan(view.width / 2 - x, (cardBottom + view.height) / 2 - y);
}

function listenToGestures(onClick, onHover) {
  const pointers = new Map();
  let travelled = 0;

  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pointers.size > 1 ? Infinity : 0;
  };
  surface.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pointers.has(pointerId)) return onHover(x, y);
    const [lastX, lastY] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    pan((x - lastX) / pointers.size, (y - lastY) / pointers.size);
    if (other) {
      const spread = (x, y) => Math.max(1, Math.hypot(x - other[0], y - other[1]));
      following(() => zoom(spread(x, y) / spread(lastX, lastY), (x + other[0]) / 2, (y + other[1]) / 2));
    }
  };
  surface.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled < CLICK_SLACK) onClick(event.offsetX, event.offsetY);
  };
  surface.onpointercancel = (event) => pointers.delete(event.pointerId);
  surface.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    following(() => zoom(2 ** clamp(-pixels / 250, -1, 1), event.offsetX, event.offsetY));
  };

  const keys = {
    "+": () => zoomByStep(2),
    "=": () => zoomByStep(2),
    "-": () => zoomByStep(1 / 2),
    0: fit,
    ArrowLeft: () => pan(80, 0),
    ArrowRight: () => pan(-80, 0),
    ArrowUp: () => pan(0, 80),
    ArrowDown: () => pan(0, -80),
  };
  surface.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("fit").onclick = fit;
}

function drawScaleBar() {
  const longest = (120 * plan.kmPerUnit) / view.scale;
  const power = 10 ** Math.floor(Math.log10(longest));
  const km = [5, 2, 1].map((digit) => digit * power).find((each) => each <= longest) ?? power;
  byId("scale").textContent = km < 1 ? `${Number((1000 * km).toPrecision(1))} m` : `${km} km`;
  byId("scale").style.width = `${(km / plan.kmPerUnit) * view.scale}px`;
}
