// The plan, what is shown of it, and where each vehicle is at a time.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const [dayBegins, dayEnds] = [Math.floor(plan.hours[0]), Math.floor(plan.hours[1]) + 1];
const state = {
  time: dayBegins,
  vehicle: null, // the one that is picked
  chosen: [], // the stops, or the ends of unserved requests, that the card is about
};

const isParked = (vehicle) => vehicle.stops.length === 1;
for (const vehicle of plan.vehicles) {
  vehicle.km = 0;
  vehicle.stranded = plan.unserved.filter((request) => plan.vehicles[request.strandedIn] === vehicle);
  vehicle.peopleStranded = vehicle.stranded.reduce((sum, request) => sum + request.people, 0);
  for (const stop of vehicle.stops) {
    vehicle.km += stop.km ?? 0;
    Object.assign(stop, { vehicle, kmSoFar: vehicle.km, leg: expand(stop.leg) });
  }
}
for (const request of plan.unserved) {
  for (const end of request.ends) Object.assign(end, { request, who: request.who, action: "not served" });
  if ("strandedIn" in request) Object.assign(request.ends[0], { action: "stranded", aboard: plan.vehicles[request.strandedIn] });
}
const allStops = plan.vehicles.flatMap((vehicle) => vehicle.stops);
const listed = (stops) => stops.filter((stop) => !stop.isUnlisted);
const unservedEnds = plan.unserved.flatMap((request) => request.ends);

/** The numbers of a leg's points, from the first and last of each run. */
function expand(runs) {
  const points = [];
  for (let run = 0; run < runs.length; run += 2) {
    const [first, last] = [runs[run], runs[run + 1]];
    for (let point = first; point !== last; point += Math.sign(last - first)) points.push(point);
    points.push(last);
  }
  return Int32Array.from(points);
}

const xOf = (point) => plan.points[2 * point];
const yOf = (point) => plan.points[2 * point + 1];
const apart = (one, other) => Math.hypot(xOf(one) - xOf(other), yOf(one) - yOf(other));
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

/** The stop that the vehicle is at or drives to, where it is, and the points still ahead. */
function whereabouts(vehicle, time) {
  const { stops } = vehicle;
  // Stops may share an instant. The vehicle is then at the one on the card, or else past them all.
  const onCard = state.chosen.length === 1 && state.chosen.find((each) => each.vehicle === vehicle && each.starts === time);
  const stop = onCard || (stops.find((each) => time < each.leaves) ?? stops.at(-1));
  const before = stops[stops.indexOf(stop) - 1];
  const { leg } = stop;
  const isDriving = before !== undefined && time < stop.arrives;
  const load = before && time < stop.starts ? before.load : stop.load;
  const isOut = Boolean(onCard) || (time >= stops[0].starts && time < stops.at(-1).leaves);
  const isAbandoned = vehicle.isWithdrawn && time >= stops.at(-1).starts;
  const found = { stop, isDriving, isOut, isAbandoned, load: isAbandoned ? vehicle.peopleStranded : load, x: xOf(leg.at(-1)), y: yOf(leg.at(-1)), ahead: [] };
  if (!isDriving) return found;

  let length = 0;
  for (let at = 1; at < leg.length; at++) length += apart(leg[at - 1], leg[at]);
  let left = (length * (time - before.leaves)) / (stop.arrives - before.leaves);
  for (let at = 1; at < leg.length; at++) {
    const [from, to] = [leg[at - 1], leg[at]];
    const share = left / apart(from, to);
    if (share < 1) {
      found.x = xOf(from) + share * (xOf(to) - xOf(from));
      found.y = yOf(from) + share * (yOf(to) - yOf(from));
      found.ahead = leg.subarray(at);
      break;
    }
    left -= apart(from, to);
  }
  return found;
}

/** What the vehicle is doing. Of two things, the one that the timeline draws on top. */
function activityAt(vehicle, time) {
  const holds = (name) => vehicle.activities[name].some(([begins, ends]) => begins <= time && time < ends);
  return Object.keys(vehicle.activities).findLast(holds);
}

/** Hours run on past 24, as in the timetable. */
function timeText(time) {
  if (!plan.hasNames) return time.toFixed(2);
  const minutes = Math.round(time);
  const parts = [Math.floor(minutes / 60), minutes % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

// These have no accent that Unicode could take off.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", "’": "'" };

/** The text without case and accents. */
function plainText(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "");
  return [...bare].map((letter) => PLAIN_LETTERS[letter] ?? letter).join("");
}

/** A test of whether a text has all the words of the query, in any order. */
function matcher(query) {
  const words = plainText(query).split(/[\s,]+/);
  return (text) => {
    const plain = plainText(text);
    return words.every((word) => plain.includes(word));
  };
}

const percent = (share) => `${Math.round(share)}%`;
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** A new element. Children that are strings become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function dot(colour) {
  const made = element("i", { className: "dot" });
  made.style.background = colour;
  return made;
}
