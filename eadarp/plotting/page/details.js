// The tables, and the card that tells of a stop.

const MOST_LISTED = 200; // of what a search or a click finds
const pickups = new Map(allStops.filter((stop) => stop.action === "pick up").map((stop) => [stop.who, stop]));
const powerCharts = byId("power"); // it is shown with the whole day
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const task = (stop) => `${capital(stop.action)}${stop.request ? ":" : ""} ${stop.who}`.trim();
const span = (begins, ends) => `${timeText(begins)}–${timeText(ends)}`;
const button = (className, onclick, ...children) => element("button", { className: `plain ${className}`, onclick }, ...children);

function batteryText({ battery, chargedTo }) {
  if (battery === undefined) return "";
  return percent(battery) + (chargedTo === undefined ? "" : ` → ${percent(chargedTo)}`);
}

function windowText({ window = "", late }) {
  return late ? element("span", { className: "late" }, `${window}, ${Math.round(late)} min late`) : window;
}

function markOf({ action, change = "", vehicle }) {
  if (action !== "withdrawn" || !vehicle.stranded.length) return change;
  return `stranded here: ${vehicle.stranded.map((request) => request.who).join(", ")}`;
}

function hoursText(vehicle) {
  const { stops, isWithdrawn } = vehicle;
  const hours = stops.at(-1).starts <= stops[0].leaves ? "parked" : span(stops[0].leaves, stops.at(-1).starts);
  return isWithdrawn ? `${hours}, withdrawn` : hours;
}

/** A column is a heading, a class and a function from an item to its cell; or false to leave it out. */
function table(items, columns, onChoose) {
  const shown = columns.filter(Boolean);
  const body = element("tbody");
  for (const item of items) {
    const cells = shown.map(([, className, cell]) => element("td", { className }, ...[cell(item)].flat()));
    item.row = element("tr", {}, ...cells);
    item.row.classList.toggle("past", Boolean(item.isPast));
    item.row.classList.toggle("done", Boolean(item.isDone));
    if (item.isInert) {
      item.row.classList.add("inert");
    } else {
      cells[0].append(button("", null, ...cells[0].childNodes)); // for the keyboard
      item.row.onclick = () => onChoose(item);
    }
    body.append(item.row);
  }
  const headings = shown.map(([heading, className]) => element("th", { className }, heading));
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
}

function fleetTable(vehicles) {
  const lowest = ({ battery }) => (battery.length ? percent(Math.min(...battery.map(([, level]) => level))) : "");
  const columns = [
    ["Vehicle", "text", (vehicle) => [dot(vehicle.colour), vehicle.name]],
    ["Hours", "", hoursText],
    ["Trips", "number", (vehicle) => vehicle.trips],
    plan.hasDistances && ["km", "number", (vehicle) => vehicle.km.toFixed(1)],
    plan.hasBatteries && ["Lowest battery", "number", lowest],
  ];
  return table(vehicles, columns, openVehicle);
}

function stopsTable(stops, namesVehicles) {
  const what = (stop) => [
    task(stop) + (stop.held ?? "") + (stop.pause ? `; break ${span(...stop.pause)}` : ""),
    "appointment" in stop ? `; appointment at ${timeText(stop.appointment)}` : "",
    markOf(stop) && element("mark", {}, markOf(stop)),
  ];
  const columns = [
    ["Time", "", (stop) => timeText(stop.starts)],
    namesVehicles && ["Vehicle", "text", ({ vehicle }) => [dot(vehicle.colour), vehicle.name]],
    ["Stop", "text", what],
    ["Place", "text", (stop) => stop.where],
    ["Window", "", windowText],
    ["Aboard", "number", (stop) => stop.load],
    plan.hasBatteries && ["Battery", "number", batteryText],
    plan.hasDistances && ["km", "number", (stop) => stop.kmSoFar.toFixed(1)],
  ];
  return table(stops, columns, goTo);
}

function unservedTable(requests) {
  const columns = [
    ["Not served", "text", (request) => request.who],
    ["Pickup", "", (request) => request.ends[0].window ?? ""],
    ["Drop-off", "", (request) => request.ends[1].window],
    ["Cause", "text", (request) => request.cause],
  ];
  return table(requests, columns, (request) => goTo(request.ends[0]));
}

/** A row leads to its rider's pickup, if the plan has one. */
function noticesTable(heading, notices) {
  const items = notices.map((notice) => ({ ...notice, isInert: !pickups.has(notice.who) }));
  const columns = [
    [heading, "text", (notice) => notice.who],
    ["", "text", (notice) => notice.text],
  ];
  return table(items, columns, (notice) => goTo(pickups.get(notice.who)));
}

function searchResults(query) {
  const matches = matcher(query);
  const stopMatches = ({ who, where }) => matches(`${who} ${where}`);
  const vehicles = plan.vehicles.filter((vehicle) => matches(vehicle.name));
  const stops = listed(allStops).filter(stopMatches).sort((one, other) => one.starts - other.starts);
  const requests = plan.unserved.filter((request) => request.ends.some(stopMatches));
  const pending = plan.pending.filter(({ who, text }) => matches(`${who} ${text}`));
  const placed = new Set([...stops, ...requests].map((each) => each.who));
  const gone = plan.changes.filter(({ who }) => matches(who) && !placed.has(who));
  let heading = `${[vehicles, stops, requests, pending, gone].flat().length} found`;
  if (stops.length > MOST_LISTED) heading += `; the first ${MOST_LISTED} stops`;
  const tables = [
    fleetTable(vehicles),
    unservedTable(requests),
    noticesTable("Pending", pending),
    noticesTable("Changes", gone),
    stopsTable(stops.slice(0, MOST_LISTED), true),
  ];
  return { heading, tables };
}

function dayOfVehicle(vehicle) {
  return {
    heading: `${vehicle.name}: ${counted(vehicle.trips, "trip")}, ${hoursText(vehicle)}`,
    tables: [
      noticesTable("Taken off", vehicle.takenOff),
      stopsTable(listed(vehicle.stops), false),
      noticesTable("Overnight", plan.night.filter(({ who }) => who === vehicle.realName)),
    ],
  };
}

function wholeDay() {
  const unserved = plan.unserved.length ? `${counted(plan.unserved.length, "request")} not served; ` : "";
  const tables = [
    unservedTable(plan.unserved),
    noticesTable("Short of energy", plan.short),
    noticesTable("Late", plan.late),
    noticesTable("Changes", plan.changes),
    noticesTable("Pending", plan.pending),
    fleetTable(plan.vehicles),
  ];
  const fleet = new Set(plan.vehicles.map((vehicle) => vehicle.realName));
  return { heading: unserved + counted(fleet.size, "vehicle"), tables };
}

/** Show what the search finds, or else the picked vehicle's stops, or else the whole day. */
function showTables() {
  const query = byId("search").value.trim();
  const { heading, tables } = query ? searchResults(query) : state.vehicle ? dayOfVehicle(state.vehicle) : wholeDay();
  byId("heading").textContent = heading;
  byId("tables").replaceChildren(...tables.filter((each) => each.tBodies[0].rows.length));
  if (!query && !state.vehicle) byId("tables").append(powerCharts);
  byId("tables").scrollTop = 0;
}

/** Give one row of the tables the class, and scroll to it. */
function markRow(row, className) {
  const tables = byId("tables");
  if (row?.classList.contains(className)) return;
  tables.querySelector(`.${className}`)?.classList.remove(className);
  if (!row?.isConnected) return;
  row.classList.add(className);
  reveal(row, tables, 26);
}

/** Scroll the box, and not the page, until the row shows under a heading of that height. */
function reveal(row, box, heading = 0) {
  const [inner, outer] = [row.getBoundingClientRect(), box.getBoundingClientRect()];
  if (inner.top >= outer.top + heading && inner.bottom <= outer.bottom) return;
  box.scrollTop += inner.top - outer.top - outer.height / 3;
}

function factsOf(stop) {
  if (stop.request) {
    const [from, to] = stop.request.ends;
    if (from.aboard) return { Vehicle: from.aboard.name, Place: from.where, To: to.where, Cause: stop.request.cause };
    return { From: from.where, Pickup: from.window, To: to.where, "Drop-off": to.window, Cause: stop.request.cause };
  }
  const { vehicle } = stop;
  return {
    Vehicle: button("", () => goTo(stop), dot(vehicle.colour), vehicle.name),
    Place: stop.where,
    Window: windowText(stop),
    Appointment: "appointment" in stop && timeText(stop.appointment),
    Change: markOf(stop),
    Arrives: stop !== vehicle.stops[0] && timeText(stop.arrives),
    Starts: timeText(stop.starts),
    Charges: stop.chargesUntil && `until ${timeText(stop.chargesUntil)}${stop.held ?? ""}`,
    Break: stop.pause && span(...stop.pause),
    Leaves: stop !== vehicle.stops.at(-1) && timeText(stop.leaves),
    Ride: stop.ride && `${stop.ride.toFixed(0)} min`,
    Aboard: `${stop.load} on leaving`,
    Battery: batteryText(stop),
    Drive: stop.km !== undefined && `${stop.km.toFixed(1)} km`,
    "So far": stop.km !== undefined && `${stop.kmSoFar.toFixed(1)} km`,
    Status: stop.isPast && (stop.isDone ? "done" : "under way"),
  };
}

function showCard() {
  const [card, stops] = [byId("card"), state.chosen];
  card.hidden = !stops.length;
  card.replaceChildren(Object.assign(button("close", () => choose([]), "×"), { ariaLabel: "Close" }));
  if (stops.length === 1) {
    const facts = Object.entries(factsOf(stops[0])).filter(([, value]) => value);
    const rows = facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
    card.append(element("h3", {}, task(stops[0])), element("dl", {}, ...rows));
  } else if (stops.length) {
    card.append(element("h3", {}, `${stops.length} stops at ${stops[0].where}`));
    for (const stop of stops.slice(0, MOST_LISTED)) {
      const when = stop.vehicle ? [dot(stop.vehicle.colour), `${timeText(stop.starts)} `] : [];
      card.append(button("choice", () => choose([stop]), ...when, task(stop)));
    }
    if (stops.length > MOST_LISTED) card.append("Pick a vehicle to see the later ones.");
  }
  markRow(stops.length === 1 ? (stops[0].request ?? stops[0]).row : null, "chosen");
}

function showTip(x, y) {
  const tip = byId("tip");
  const { vehicle, stops } = thingsAt(x, y);
  tip.hidden = !vehicle && !stops.length;
  surface.style.cursor = tip.hidden ? "" : "pointer";
  if (tip.hidden) return;
  if (vehicle) tip.textContent = `${vehicle.name}: ${activityAt(vehicle, state.time) ?? "at a stop"}`;
  else if (stops.length > 1) tip.textContent = `${stops.length} stops at ${stops[0].where}`;
  else tip.textContent = `${stops[0].vehicle ? timeText(stops[0].starts) : ""} ${task(stops[0])}`;
  tip.style.left = `${clamp(x + 14, 0, view.width - 160)}px`;
  tip.style.top = `${y + 14}px`;
}

/** Say in a line what goes on at this time. */
function showStatus() {
  const { vehicle, time } = state;
  const parts = [];
  if (vehicle) {
    const { stop, load, isOut, isAbandoned } = whereabouts(vehicle, time);
    const isAtInstant = isOut && time === stop.starts && time === stop.leaves;
    if (isAbandoned) parts.push("withdrawn");
    else parts.push(isAtInstant ? "at a stop" : (activityAt(vehicle, time) ?? "not out"));
    if (load) parts.push(`${load} ${isAbandoned ? "stranded" : "aboard"}`);
    const [next] = listed(vehicle.stops.slice(vehicle.stops.indexOf(stop)));
    markRow(isOut ? next?.row : null, "next");
  } else {
    const out = shownVehicles().filter((each) => each.isOut);
    const driving = out.filter((each) => each.isDriving).length;
    parts.push(`${out.length} out`, `${driving} driving`, `${out.reduce((sum, each) => sum + each.load, 0)} aboard`);
  }
  const rush = plan.rushHours.find(([[begins, ends]]) => begins <= time && time < ends);
  if (rush) parts.push(`traffic ×${rush[1]}`);
  byId("status").textContent = parts.join(", ");
}
