/* The console: joins the server's events to the parts of the page, and the page's buttons to orders.
 *
 * views/live.py and operation/console.py send the events. Names from the network are only ever inserted as text. */

import { ClosedAreas } from "./closed_areas.js";
import { Connection } from "./connection.js";
import { showHeadline } from "./headline.js";
import { LiveFloor } from "./live_floor.js";
import { Orders } from "./orders.js";
import { byId, find, post, setText, TOKEN } from "./page.js";
import { describeProblems, RobotList } from "./robot_list.js";
import { TargetTable } from "./target_table.js";

/** @import { RobotRow } from "./robot_list.js" */
/** @import { Staffing } from "./target_table.js" */

/** `amounts` holds each region's places or "rest", and is empty for a target without "rest". `priority` names the
 * regions that are filled first.
 * @typedef {FloorLayout & {name: string, hasFloor: boolean, amounts: string[], priority: string[]}} Layout
 */

/** The arrays are those of a `FloorFrame`. `unreachable` names the regions that are cut off, and `minority`
 * is the fault of that name. `kind` is sent only for a mixed fleet, and `staffing` only for a target with kinds or
 * priorities.
 * @typedef {Record<"x" | "y" | "yaw" | "region" | "state" | "duty" | "counts" | "target", number[]>
 *   & {law: string, enabled: boolean, on_target: boolean, minority: boolean, unreachable: string, remarks: string[]}
 *   & {misplaced: number, kind?: number[], staffing?: Staffing[]}} Frame
 */

/** As `StopState` in views/robot_list.py describes it.
 * @typedef {{ids: string[], confirmed: number, unconfirmed: string[], silent: string[]}} StopState
 */

/** The latest events.
 * @typedef {{layout: Layout | null, frame: Frame | null, stop: StopState | null, robots: RobotRow[]}} Swarm
 */

/** The time between two updates of the places in the list of robots, in ms. Quicker changes could not be read. */
const LIST_PERIOD = 1000;

/** @type {Swarm} */
const swarm = { layout: null, frame: null, stop: null, robots: [] };
let serverLaunch = 0; // the time at which the server was launched, by its own clock
let chosen = ""; // the name of the chosen robot

const floor = new LiveFloor((name) => choose(name, false), showChosen);
const robots = new RobotList(
  (name) => floor.placeOf(name),
  (name, reveal) => {
    choose(name, true);
    if (reveal) for (const id of ["choice", "swarm"]) byId(id).scrollIntoView({ block: "nearest" });
  },
);
const targets = new TargetTable((words) => orders.give("retarget", ...words));
const connection = new Connection(
  {
    launch: onLaunch,
    layout: onLayout,
    names: (names) => floor.setNames(names),
    frame: onFrame,
    barriers: onBarriers,
    closures: (closures) => areas.setClosures(closures),
    robots: onRobots,
    stop: onStop,
    orders: (outcomes) => orders.onOutcomes(outcomes),
  },
  onConnectionChange,
);
const orders = new Orders(connection, () => showAccess(false));
const areas = new ClosedAreas(floor, orders);

/** Clears what an earlier server has sent, since a new one may have no policy to draw. @param {number} launch */
function onLaunch(launch) {
  if (launch === serverLaunch) return;
  serverLaunch = launch;
  Object.assign(swarm, { layout: null, frame: null });
  for (const id of ["swarm", "target-form", "areas"]) byId(id).hidden = true;
  floor.setNames([]);
  showRemarks([]);
  showKinds([]);
}

/** @param {FloorKind[]} kinds */
function showKinds(kinds) {
  document.body.classList.toggle("mixed", kinds.length > 0);
  byId("kind-key").replaceChildren(...SwarmFloor.kindLegend(kinds));
  robots.setKinds(kinds);
}

/** @param {Layout} layout */
function onLayout(layout) {
  const { frame } = swarm;
  Object.assign(swarm, { layout, frame: null });
  document.title = `${layout.name} · swarm_tasks`;
  for (const id of ["swarm", "target-form"]) byId(id).hidden = false;
  byId("draw-area").hidden = !layout.hasFloor;
  floor.setLayout(layout);
  targets.setLayout(layout);
  showKinds(layout.kinds ?? []);
  // The server repeats no frame, and a retarget need not change the frame of a swarm that stands still.
  if (frame?.counts.length === layout.regions.length) onFrame(frame);
}

/** @param {Frame} frame */
function onFrame(frame) {
  for (const poses of [frame.x, frame.y, frame.yaw]) {
    for (const robot of poses.keys()) poses[robot] ??= NaN; // JSON has null for NaN
  }
  swarm.frame = frame;
  floor.setFrame(frame);
  targets.setFrame(frame);
  showHeadline(swarm, connection.live);
  showRemarks(frame.remarks);
}

/** @param {FloorBarrier[]} barriers */
function onBarriers(barriers) {
  byId("barrier-key").hidden = !barriers.length;
  floor.setMarks({ barriers });
}

/** @param {RobotRow[]} rows */
function onRobots(rows) {
  swarm.robots = rows;
  robots.setRobots(rows);
  showHeadline(swarm, connection.live);
  showChosen();
}

/** @param {StopState | null} stop */
function onStop(stop) {
  swarm.stop = stop;
  orders.onStop(stop);
  showHeadline(swarm, connection.live);
}

async function onConnectionChange() {
  const { live } = connection;
  document.body.classList.toggle("disconnected", !live);
  // Stop stays usable: it can do no harm, however little the page knows and however late it arrives.
  for (const id of ["start", "withdraw", "restore", "close-area"]) find(`#${id}`, HTMLButtonElement).disabled = !live;
  byId("closures").inert = !live;
  targets.setLive(live);
  orders.render();
  showHeadline(swarm, live);
  if (live && TOKEN && (await post("access")).refused) showAccess(false); // a restarted server has another token
}

/** @param {boolean} hasToken */
function showAccess(hasToken) {
  document.body.classList.toggle("has-token", hasToken);
  byId("watch-only").hidden = hasToken;
  targets.setAccess(hasToken);
  const cause = TOKEN ? "This page's token is not valid, so it can only watch." : "This page can only watch.";
  setText(
    byId("watch-only"),
    `${cause} To give orders, open the whole address that the console printed at its launch.`,
  );
}

/** @param {string[]} remarks */
function showRemarks(remarks) {
  const list = byId("remarks");
  while (list.children.length > remarks.length) list.lastChild?.remove();
  while (list.children.length < remarks.length) list.append(document.createElement("li"));
  for (const [index, text] of remarks.entries()) setText(list.children[index], text);
}

/** @param {string} name @param {boolean} find whether the camera goes to the robot */
function choose(name, find) {
  chosen = name;
  floor.choose(name, find);
  robots.choose(name);
  showChosen();
}

function showChosen() {
  const robot = robots.robot(chosen);
  const description = robot?.state === "silent" ? "silent" : floor.describe(chosen) || robot?.state || "not heard";
  setText(byId("followed"), chosen ? `${chosen}: ${description}` : "Click a robot, or choose one from the list.");
  setText(byId("chosen-problems"), robot ? describeProblems(robot) : "");
  // A robot that is not withdrawn can be restored too, which clears a doubt about its pose.
  for (const id of ["withdraw", "restore"]) byId(id).hidden = !robot;
}

for (const verb of ["stop", "start"]) byId(verb).addEventListener("click", () => orders.give(verb));
for (const verb of ["withdraw", "restore"]) byId(verb).addEventListener("click", () => orders.give(verb, chosen));
window.addEventListener("beforeunload", (event) => (targets.edited || areas.edited) && event.preventDefault());
setInterval(() => robots.refresh(), LIST_PERIOD);
showAccess(Boolean(TOKEN));
