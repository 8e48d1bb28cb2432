// Draws the map on two canvases: routes and stops below, and what moves with the time above.

const INK = "#20242b";
const GREY = "#8791a0";
const SLATE = "#5d6878";
const ALARM = "#d62839";
const LABEL_FONT = "11px system-ui, sans-serif";
const FAINT = 0.3; // the opacity of what is done
const REACH = 12; // pixels within which a click finds something
const MANY_STOPS = 300; // in sight; more are drawn small
const MANY_VEHICLES = 60; // in use; likewise
const SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
const UP = [[0, -1.2], [1.1, 0.8], [-1.1, 0.8]];
const DOWN = UP.map(([x, y]) => [x, -y]);
const DIAMOND = [[0, -1], [1, 0], [0, 1], [-1, 0]];
const BOLT = [[0.5, -1.6], [-1.1, 0.3], [-0.2, 0.3], [-0.5, 1.6], [1.1, -0.3], [0.2, -0.3]];
const HALF_CROSS = [[0, -0.45], [0.7, -1.15], [1.15, -0.7], [0.45, 0], [1.15, 0.7], [0.7, 1.15]];
const CROSS = [...HALF_CROSS, ...HALF_CROSS.map(([x, y]) => [-x, -y])];
// What has no colour here takes the vehicle's.
const SYMBOLS = {
  depot: { shape: SQUARE, fill: INK, edge: "#fff" },
  station: { shape: BOLT, fill: "#f2b701", edge: INK },
  "pick up": { shape: UP, edge: "#fff" },
  "drop off": { shape: DOWN, fill: "#fff" },
  wait: { shape: DIAMOND, fill: "#fff" },
  "no show": { shape: UP, fill: "orange", edge: INK },
  withdrawn: { shape: SQUARE, fill: ALARM, edge: "#fff" },
  stranded: { shape: CROSS, fill: ALARM, edge: INK },
  "not served": { shape: CROSS, fill: ALARM, edge: "#fff" },
};
const isLargeFleet = plan.vehicles.filter((vehicle) => !isParked(vehicle)).length > MANY_VEHICLES;
const streets = streetsByUse();
let labels = []; // placed with the routes, and drawn over what moves

/** Each stretch that is driven, once, in groups: driven once, 2-3 times, 4-7 times and so on. */
function streetsByUse() {
  const key = (one, other) => Math.min(one, other) * plan.points.length + Math.max(one, other);
  const uses = new Map();
  for (const { leg } of allStops) {
    for (let at = 1; at < leg.length; at++) {
      const stretch = key(leg[at - 1], leg[at]);
      uses.set(stretch, (uses.get(stretch) ?? 0) + 1);
    }
  }
  const groups = [];
  for (const { leg } of allStops) {
    for (let at = 1; at < leg.length; at++) {
      const stretch = key(leg[at - 1], leg[at]);
      if (!uses.has(stretch)) continue;
      const lines = (groups[Math.floor(Math.log2(uses.get(stretch)))] ??= []);
      if (lines.at(-1)?.at(-1) === leg[at - 1]) lines.at(-1).push(leg[at]);
      else lines.push([leg[at - 1], leg[at]]);
      uses.delete(stretch);
    }
  }
  return groups;
}

/** Clear the canvas and return its pen, which draws in the page's pixels. */
function freshPen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
}

/** Stroke lines through numbered points, leaving out those too close to tell apart. */
function strokeLines(pen, lines, colour, width, start = null) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  for (const line of lines) {
    if (!line.length) continue;
    let [lastX, lastY] = start ?? onScreen(line[0]);
    pen.beginPath();
    pen.moveTo(lastX, lastY);
    for (let at = 0; at < line.length; at++) {
      const x = screenX(xOf(line[at]));
      const y = screenY(yOf(line[at]));
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 2 && at < line.length - 1) continue;
      pen.lineTo(x, y);
      lastX = x;
      lastY = y;
    }
    pen.stroke();
  }
}

/** Stroke the ways to these stops, faintly where they are done. */
function strokeLegs(pen, stops, colour, width) {
  for (const { leg, isDone } of stops) {
    pen.globalAlpha = isDone ? FAINT : 1;
    strokeLines(pen, [leg], colour, width);
  }
  pen.globalAlpha = 1;
}

function drawSymbol(pen, name, x, y, size, colour) {
  const { shape, fill = colour, edge = colour } = SYMBOLS[name];
  pen.beginPath();
  for (const [right, down] of shape) pen.lineTo(x + size * right, y + size * down);
  pen.closePath();
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: size / 4 });
  pen.fill();
  pen.stroke();
}

function drawDisc(pen, x, y, radius, fill, edge) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 2 });
  pen.fill();
  pen.stroke();
}

function drawStreets(pen) {
  if (plan.hasStreets) {
    const colour = state.vehicle ? "#d3d7dc" : "#aab4c2";
    streets.forEach((lines, group) => strokeLines(pen, lines, colour, 1 + (3.5 * group) / streets.length));
    return;
  }
  pen.globalAlpha = clamp(8 / Math.sqrt(allStops.length), 0.05, 0.5) / (state.vehicle ? 2 : 1);
  streets.forEach((lines) => strokeLines(pen, lines, GREY, 1 / devicePixelRatio));
  pen.globalAlpha = 1;
}

function drawPickedRoute(pen, { stops, colour }) {
  const reached = (hasRiders) => stops.slice(1).filter((_, before) => stops[before].load > 0 === hasRiders);
  pen.setLineDash([4, 6]);
  strokeLegs(pen, reached(false), colour, 1.8);
  pen.setLineDash([]);
  strokeLegs(pen, reached(true), colour, 2.8);
}

/** Each is moved a little, so that those in one street show side by side. */
function drawEachRoute(pen) {
  plan.vehicles.forEach(({ stops, colour }, index) => {
    const angle = 0.5 + (2 * Math.PI * index) / plan.vehicles.length;
    const shift = plan.hasStreets && plan.vehicles.length > 1 ? 1.5 : 0;
    pen.save();
    pen.translate(shift * Math.cos(angle), shift * Math.sin(angle));
    strokeLegs(pen, stops, colour, allStops.length > MANY_STOPS ? 1 : 2);
    pen.restore();
  });
}

/** The stops, and the ends of unserved requests, that are on the map. */
function shownStops() {
  const isShown = (stop) => !state.vehicle || state.vehicle === (stop.vehicle ?? stop.aboard);
  return [...listed(allStops), ...unservedEnds].filter(isShown).filter((stop) => stop.point !== null && isInSight(...onScreen(stop.point), REACH));
}

function drawRoutes() {
  const pen = freshPen(byId("routes"));
  if (state.vehicle || !plan.isFew) drawStreets(pen);
  if (state.vehicle) drawPickedRoute(pen, state.vehicle);
  else if (plan.isFew) drawEachRoute(pen);

  const stops = shownStops().filter((stop) => stop.action in SYMBOLS);
  const places = new Set(stops.map((stop) => stop.point)).size;
  const size = clamp(6 * Math.sqrt(MANY_STOPS / 3 / places), 1.5, 6);
  for (const { point } of stops.filter((stop) => stop.change)) {
    drawDisc(pen, ...onScreen(point), 2 * size + 1, plan.changedColour, plan.changedColour);
  }
  for (const { action, point, vehicle, isDone } of stops) {
    pen.globalAlpha = isDone && action !== "withdrawn" ? FAINT : 1;
    const colour = state.vehicle || plan.isFew || places < MANY_STOPS ? vehicle?.colour : SLATE;
    drawSymbol(pen, action, ...onScreen(point), vehicle ? size : Math.max(size, 3.5), colour);
  }
  pen.globalAlpha = 1;
  for (const [name, sites] of [["depot", plan.depots], ["station", plan.stations]]) {
    for (const site of sites) drawSymbol(pen, name, ...onScreen(site.point), 6.5);
  }
  labels = placeLabels(pen, places < MANY_STOPS / 3 ? stops : []);
  if (plan.kmPerUnit) drawScaleBar();
}

/** Name the depots, stations and these stops, as far as there is room to the right or left. */
function placeLabels(pen, stops) {
  const short = (text) => (text.length > 24 ? `${text.slice(0, 23)}…` : text);
  const sites = plan.hasNames ? [...plan.stations, ...plan.depots] : [];
  const texts = new Map(sites.map((site) => [site.point, short(site.name)]));
  for (const { point, aboard } of shownStops().filter((stop) => stop.aboard)) {
    const others = aboard.stranded.length - 1;
    texts.set(point, `${short(aboard.stranded[0].who)}${others ? ` +${others}` : ""}, stranded in ${short(aboard.name)}`);
  }
  for (const { point, who, where, starts } of stops) {
    if (!who || texts.has(point)) continue;
    const others = stops.filter((stop) => stop.who && stop.point === point).length - 1;
    const first = (state.vehicle ? `${timeText(starts)} ` : "") + short(who);
    const isNamed = plan.hasNames && /\p{L}/u.test(where); // and not just coordinates
    if (!others) texts.set(point, first);
    else texts.set(point, isNamed ? short(where) : `${first} +${others}`);
  }
  pen.font = LABEL_FONT;
  const taken = [...texts.keys()].map(onScreen).map(([x, y]) => ({ left: x - 5, right: x + 5, y }));
  for (const [point, text] of texts) {
    const [[x, y], { width }] = [onScreen(point), pen.measureText(text)];
    const isFree = (left) =>
      left > 0 && left + width < view.width &&
      taken.every((box) => Math.abs(box.y - y) > 11 || box.right < left || box.left > left + width);
    const left = [x + 14, x - 14 - width].find(isFree);
    if (left !== undefined) taken.push({ text, left, right: left + width, y });
  }
  return taken.filter((box) => box.text);
}

function drawLabels(pen) {
  pen.font = LABEL_FONT;
  for (const { text, left, right, y } of labels) {
    pen.fillStyle = "#f6f6f2d0";
    pen.fillRect(left - 2, y - 6, right - left + 4, 12);
    pen.fillStyle = INK;
    pen.fillText(text, left, y);
  }
}

/** The vehicles that are on the map at this time, with their whereabouts. */
function shownVehicles() {
  const vehicles = state.vehicle ? [state.vehicle] : plan.vehicles;
  const found = vehicles.map((vehicle) => ({ vehicle, ...whereabouts(vehicle, state.time) }));
  return found.filter((each) => each.isOut || state.vehicle || (each.isAbandoned && each.load));
}

function drawVehicles() {
  const pen = freshPen(surface);
  const shown = shownVehicles();
  const isCrowded = isLargeFleet && !state.vehicle;
  const radius = isCrowded ? 4.5 : 9;
  for (const { vehicle, stop, x, y, ahead } of shown) {
    const start = [screenX(x), screenY(y)];
    if (state.vehicle || plan.isFew) {
      strokeLines(pen, [ahead], INK, 6.5, start); // to stand out from the rest of its route
      strokeLines(pen, [ahead], vehicle.colour, 4, start);
    } else if (plan.hasStreets || !isCrowded) {
      strokeLines(pen, [ahead], vehicle.colour, radius / 3.5, start);
    }
    if (ahead.length && stop.action in SYMBOLS && !isCrowded) {
      drawSymbol(pen, stop.action, ...onScreen(ahead.at(-1)), 6, vehicle.colour);
    }
  }
  drawLabels(pen);
  const [first] = state.chosen;
  const trip = state.chosen.length === 1 ? endsOfTrip(first) : state.chosen.slice(0, 1);
  for (const end of trip.filter((each) => each.point !== null)) {
    pen.setLineDash(end === first ? [] : [2, 5]);
    drawDisc(pen, ...onScreen(end.point), 13, "#ffffff00", INK);
  }
  pen.setLineDash([]);
  Object.assign(pen, { font: "bold 11px system-ui, sans-serif", textAlign: "center" });
  for (const { vehicle, x, y, load, isAbandoned } of shown) {
    if (isAbandoned) drawDisc(pen, screenX(x), screenY(y), radius + 3, ALARM, ALARM);
    const [fill, edge] = load ? [vehicle.colour, "#fff"] : ["#fff", vehicle.colour];
    drawDisc(pen, screenX(x), screenY(y), load ? radius + 1 : 0.7 * radius, fill, edge);
    pen.fillStyle = edge;
    if (load && !isCrowded) pen.fillText(load, screenX(x), screenY(y) + 0.5);
  }
}

/** The stop, with its rider's other one. */
function endsOfTrip(stop) {
  if (stop.request) return stop.request.ends;
  return stop.who ? stop.vehicle.stops.filter((each) => each.who === stop.who) : [stop];
}

/** What is under that pixel: a vehicle to pick, or else the stops at the nearest place. */
function thingsAt(x, y) {
  const away = (otherX, otherY) => Math.hypot(otherX - x, otherY - y);
  const hit = shownVehicles().findLast((each) => away(screenX(each.x), screenY(each.y)) < REACH);
  if (hit && !state.vehicle) return { vehicle: hit.vehicle, stops: [] };
  const near = shownStops().filter((stop) => away(...onScreen(stop.point)) < REACH);
  near.sort((one, other) => away(...onScreen(one.point)) - away(...onScreen(other.point)));
  const stops = near.filter((stop) => apart(stop.point, near[0].point) * view.scale < 4);
  return { stops: stops.sort((one, other) => (one.starts ?? dayEnds) - (other.starts ?? dayEnds)) };
}

function drawMapLegend() {
  const present = new Set([...listed(allStops), ...unservedEnds].map((stop) => stop.action)).add("depot");
  if (plan.stations.length) present.add("station");
  const entry = (name, draw) => {
    const canvas = element("canvas");
    draw(freshPen(canvas, 18, 18));
    return element("span", {}, canvas, name);
  };
  const halo = (pen) => drawDisc(pen, 9, 9, 7, plan.changedColour, plan.changedColour);
  const names = Object.keys(SYMBOLS).filter((name) => present.has(name));
  byId("symbols").replaceChildren(
    ...names.map((name) => entry(name, (pen) => drawSymbol(pen, name, 9, 9, 5, SLATE))),
    ...(allStops.some((stop) => stop.change) ? [entry("added or moved", halo)] : []),
    ...(allStops.some((stop) => stop.isDone) ? [element("span", {}, "faint: done")] : []),
    entry("vehicle with riders", (pen) => drawDisc(pen, 9, 9, 7, SLATE, "#fff")),
    entry("empty", (pen) => drawDisc(pen, 9, 9, 4.5, "#fff", SLATE)),
    element("span", { id: "dashes", hidden: true }, "dashed: driven empty"),
  );
}
