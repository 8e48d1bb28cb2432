// What the controls do.

const pending = new Set(); // the drawing that is due in the next frame
let lastFrame = null; // while it plays, when the time last moved on

function soon(...drawings) {
  if (!pending.size) {
    requestAnimationFrame(() => {
      const due = [...pending];
      pending.clear();
      for (const draw of due) draw();
    });
  }
  for (const draw of drawings) {
    pending.delete(draw); // so that they are done in the order given
    pending.add(draw);
  }
}

function redrawRoutes() {
  byId("tip").hidden = true;
  soon(drawRoutes, drawVehicles);
}

function setTime(time) {
  following(() => (state.time = clamp(time, dayBegins, dayEnds)));
  byId("time").value = state.time;
  byId("clock").value = byId("time").ariaValueText = timeText(state.time);
  soon(drawVehicles, moveCursors, showStatus);
}

/** Show one vehicle, or all of them for null. */
function pick(vehicle) {
  if (vehicle === state.vehicle) return;
  state.vehicle = vehicle;
  for (const { lane } of plan.vehicles) {
    lane.classList.toggle("picked", lane === vehicle?.lane);
    lane.firstChild.ariaPressed = lane === vehicle?.lane;
  }
  if (vehicle) reveal(vehicle.lane, byId("timeline"));
  if (!byId("search").value) showTables();
  byId("all").hidden = byId("dashes").hidden = !vehicle;
  if (plan.hasBatteries) drawBatteries();
  choose([]);
  if (view.isMoved) showPicked();
  else fit();
  soon(drawRoutes, drawVehicles, showStatus);
}

/** Put these stops on the card. */
function choose(stops) {
  state.chosen = stops;
  showCard();
  soon(drawVehicles, showStatus);
}

/** Show the stop on the map, at its time. */
function goTo(stop) {
  pick(stop.vehicle ?? stop.aboard ?? null);
  if (stop.vehicle) setTime(stop.starts);
  if (stop.aboard) setTime(Math.max(state.time, stop.aboard.stops.at(-1).starts));
  choose([stop]);
  if (stop.point !== null) bringIntoSight(stop.point);
  byId("map").scrollIntoView({ block: "nearest" });
}

function togglePlay() {
  if (lastFrame === null && state.time >= dayEnds) setTime(dayBegins);
  lastFrame = lastFrame === null ? performance.now() : null;
  byId("play").textContent = lastFrame === null ? "Play" : "Pause";
  soon(playOn);
}

function playOn() {
  if (lastFrame === null) return;
  const seconds = Math.min(0.5, (performance.now() - lastFrame) / 1000); // a hidden tab has no frames
  lastFrame = performance.now();
  setTime(state.time + seconds * byId("speed").value);
  if (state.time >= dayEnds) togglePlay();
  else soon(playOn);
}

function onResize() {
  view.width = surface.clientWidth;
  view.height = surface.clientHeight - document.querySelector("#map footer").offsetHeight;
  if (!view.isMoved) fit();
  soon(drawRoutes, drawVehicles, drawAxis);
}

function onMapClick(x, y) {
  const { vehicle, stops } = thingsAt(x, y);
  if (vehicle) pick(vehicle);
  else choose(stops);
}

function showAll() {
  byId("search").value = "";
  pick(null);
  choose([]);
  showTables();
  fit();
}

/** Pick the vehicle, and list its stops in place of what a search found. */
function openVehicle(vehicle) {
  byId("search").value = "";
  pick(vehicle);
  showTables();
}

Object.assign(byId("time"), { min: dayBegins, max: dayEnds, oninput: (event) => setTime(Number(event.target.value)) });
byId("play").onclick = togglePlay;
byId("all").onclick = showAll;
byId("to-power").onclick = () => {
  showAll();
  byId("tables").scrollTop = powerCharts.offsetTop;
};
byId("search").oninput = showTables;
surface.onpointerleave = () => (byId("tip").hidden = true);
document.onkeydown = (event) => {
  if (event.key === "Escape") showAll();
  if (event.key === " " && [surface, byId("time")].includes(event.target)) {
    event.preventDefault();
    togglePlay();
  }
};
listenToGestures(onMapClick, showTip);
drawMapLegend();
buildTimeline();
if (plan.hasBatteries) {
  buildBatteries();
  drawBatteries();
}
showTables();
setTime(plan.now ?? dayBegins);
onResize();
const sizes = new ResizeObserver(onResize);
sizes.observe(byId("map"));
sizes.observe(byId("symbols"));
