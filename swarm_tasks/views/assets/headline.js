/* The console's banner, which says in a few words what the swarm is doing. */

import { byId, find, setText } from "./page.js";

/** @import { Frame, Layout, StopState, Swarm } from "./live.js" */

const MAX_NAMES = 3; // in the headline, which must fit on a phone. The list of robots has them all.

/** @param {string[]} names */
function listed(names) {
  const more = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** @param {Layout} layout @param {Frame} frame */
function totals(layout, { misplaced, state: states, duty }) {
  // Charging and withdrawn robots take no part in reaching the target, so they are left out.
  const active = states.filter((_, robot) => !["charging", "withdrawn"].includes(layout.duties[duty[robot] - 1]?.name));
  return {
    robots: states.length,
    active: active.length,
    travelling: active.filter((state) => state === SwarmFloor.TRAVELLING).length,
    halted: active.filter((state) => state === SwarmFloor.HALTED).length,
    misplaced,
  };
}

/** @param {StopState} stop */
function stopHeadline({ confirmed, unconfirmed, silent }) {
  const missing = listed([...unconfirmed, ...silent]);
  if (!confirmed && !missing) return "Stop sent, but no robot is heard";
  if (!confirmed || unconfirmed.length) return `Stopping: not confirmed by ${missing}`;
  return silent.length ? `Stopped, but not confirmed by ${missing}` : "Stopped";
}

/** @param {Frame} frame @param {ReturnType<typeof totals>} sums @returns {[string, boolean]} */
function runHeadline(frame, { robots, active, misplaced, travelling, halted }) {
  if (!robots) return ["Waiting for robots", false];
  if (frame.minority) return ["Halted: most of the swarm is not heard", false];
  if (!frame.enabled) return ["Standing by: waiting for a start", false];
  if (halted === active && !frame.state.includes(SwarmFloor.TRAVELLING)) return ["No robot is at work", false];
  if (frame.unreachable) return [`Cut off: ${frame.unreachable}`, false];
  if (frame.on_target && frame.staffing?.some(({ open }) => open)) return ["On target, but places stay open", false];
  if (frame.on_target) return ["On target", !halted];
  return [!misplaced && travelling ? "The last robots are on their way" : "Spreading", !halted];
}

/** @param {Swarm} swarm @param {boolean} live */
export function showHeadline({ layout, frame, stop, robots: rows }, live) {
  const travelling = rows.filter(({ state }) => state === "travelling").length;
  let facts = rows.length ? `No design node is heard. Robots listed: ${rows.length}, travelling: ${travelling}.` : "";
  let [headline, isHealthy] = ["Waiting for the policy", false];
  if (layout && frame) {
    const sums = totals(layout, frame);
    [headline, isHealthy] = runHeadline(frame, sums);
    const robots = `${sums.robots} robot${sums.robots === 1 ? "" : "s"}`;
    const states = `${sums.misplaced} misplaced, ${sums.travelling} travelling, ${sums.halted} halted`;
    facts = `${layout.name}, ${frame.law} law. ${robots}: ${states}.`;
  }
  if (stop) [headline, isHealthy] = [stopHeadline(stop), false];
  if (!live) [headline, isHealthy] = ["Disconnected: showing the last state received", false];
  setText(byId("headline"), headline);
  setText(byId("facts"), facts);
  find("header", HTMLElement).classList.toggle("missed", !isHealthy);
}
