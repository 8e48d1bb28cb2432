// The timeline and the batteries, over one axis of time.

const dayLength = dayEnds - dayBegins;
const alongAxis = (time) => `${(100 * (time - dayBegins)) / dayLength}%`;

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A drawing whose x is the time, and whose y runs from 0 at the top to 100. */
function chart(paths) {
  const box = { viewBox: `${dayBegins} 0 ${dayLength} 100`, preserveAspectRatio: "none" };
  return svgElement("svg", box, ...paths);
}

function placed(made, time) {
  made.style.left = alongAxis(time);
  return made;
}

function timeUnder(event) {
  const { left, width } = byId("axis").getBoundingClientRect();
  return dayBegins + (dayLength * (event.clientX - left)) / width;
}

function buildTimeline() {
  const lanes = element("div", { id: "lanes", className: plan.isFew ? "" : "many" });
  lanes.append(element("div", { className: "backdrop" }));
  for (const vehicle of plan.vehicles) {
    const bars = ([name, spans], top = 14) => {
      const outline = spans.map(([begins, ends]) => `M${begins} ${top}H${ends}V86H${begins}Z`);
      return svgElement("path", { d: outline.join(""), fill: plan.colours[name] });
    };
    const paths = Object.entries(vehicle.activities).map((each) => bars(each));
    const pauses = vehicle.activities.break;
    if (pauses) paths.push(bars(["break", pauses], 50)); // so that it shows while the vehicle charges
    const name = element("button", { className: "plain", title: vehicle.name }, dot(vehicle.colour), vehicle.name);
    vehicle.lane = element("div", { className: "row" }, name, chart(paths));
    name.onclick = () => pick(state.vehicle === vehicle ? null : vehicle);
    vehicle.lane.lastChild.onclick = (event) => {
      setTime(timeUnder(event));
      pick(vehicle);
    };
    vehicle.lane.lastChild.onpointermove = (event) => {
      const time = timeUnder(event);
      vehicle.lane.title = `${timeText(time)} ${activityAt(vehicle, time) ?? ""}`;
    };
    lanes.append(vehicle.lane);
  }
  lanes.append(cursor());
  byId("timeline").append(lanes);

  const present = new Set(plan.vehicles.flatMap((vehicle) => Object.keys(vehicle.activities)));
  if (plan.rushHours.length) present.add("rush hour");
  for (const [name, colour] of Object.entries(plan.colours)) {
    if (present.has(name)) byId("activities").append(element("span", {}, dot(colour), name));
  }
}

/** The line at the time shown, and a veil over what was past when the day was re-planned. */
function cursor() {
  const front = element("div", { className: "front" }, element("div", { className: "cursor" }));
  if (plan.now !== null && plan.now > dayBegins) {
    front.prepend(element("div", { className: "veil" }));
    front.firstChild.style.width = alongAxis(Math.min(plan.now, dayEnds));
  }
  return front;
}

function buildBatteries() {
  byId("levels").append(element("div", { className: "backdrop" }), chart([]), cursor());
  byId("levels").onclick = (event) => setTime(timeUnder(event));
}

function drawBatteries() {
  const electric = plan.vehicles.filter((vehicle) => vehicle.battery.length);
  const shown = electric.filter((vehicle) => vehicle === (state.vehicle ?? vehicle));
  const curve = ({ battery, colour }, style) => {
    const corners = battery.map(([time, level]) => `${clamp(time, dayBegins, dayEnds)} ${100 - level}`);
    return svgElement("path", { d: `M${corners.join("L")}`, stroke: colour, class: style });
  };
  const paths = electric.filter((vehicle) => !shown.includes(vehicle)).map((each) => curve(each, "faded"));
  paths.push(...shown.map((vehicle) => curve(vehicle, plan.isFew || state.vehicle ? "" : "thin")));
  const notes = [];
  for (const [limit, note] of [["reserve", "dashed: needed at the end"], ["floor", "dotted: never below"]]) {
    const levels = new Set(shown.map((vehicle) => vehicle[limit]).filter(Boolean));
    for (const level of levels) paths.push(svgElement("path", { d: `M${dayBegins} ${100 - level}H${dayEnds}`, class: limit }));
    if (levels.size) notes.push(element("div", {}, note));
  }
  byId("levels").querySelector("svg").replaceChildren(...paths);
  byId("limits").replaceChildren(...notes);
}

/** The hours, and behind each chart their lines and the rush hours. */
function drawAxis() {
  const axis = byId("axis");
  const least = (52 * dayLength) / Math.max(52, axis.clientWidth);
  const steps = plan.hasNames ? [1, 5, 15, 30, 60, 120, 180, 240, 360, 720] : [1, 5, 10, 20, 50, 100, 200, 500];
  const step = steps.find((each) => each >= least) ?? steps.at(-1) * Math.ceil(least / steps.at(-1));
  const ticks = [];
  for (let time = step * Math.ceil(dayBegins / step); time <= dayEnds; time += step) ticks.push(time);

  for (const old of axis.querySelectorAll("span")) old.remove();
  axis.append(...ticks.map((time) => placed(element("span", {}, plan.hasNames ? timeText(time) : time), time)));
  const shade = ([[begins, ends]]) => {
    const made = placed(element("div", { className: "rush" }), begins);
    made.style.width = alongAxis(dayBegins + ends - begins);
    made.style.background = plan.colours["rush hour"];
    return made;
  };
  const line = (time) => placed(element("div", { className: "tick" }), time);
  for (const backdrop of document.querySelectorAll(".backdrop")) {
    backdrop.replaceChildren(...plan.rushHours.map(shade), ...ticks.map(line));
  }
}

function moveCursors() {
  for (const each of document.querySelectorAll(".cursor")) each.style.transform = `translateX(${alongAxis(state.time)})`;
}
