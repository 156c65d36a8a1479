/* A version of the scenario as the page holds it, and its JSON form for views/editor.py.
 *
 * A version holds the kinds and the priority in full. Of the other fields, it holds only the text of those that the
 * user has touched, and the server works out the rest.
 * The page knows a zone by its `id`, which outlasts the deletion of other zones, and the server by its index.
 */

/** @typedef {[number, number]} Point x and y on the floor in m, or a pixel. */
/** @typedef {"zones" | "obstacles"} Kind */
/** @typedef {{kind: Kind, index: number}} Selection */

/**
 * @typedef {object} Shape
 * @property {string} id
 * @property {Point[]} polygon
 * @property {number | null} origin the shape's index in the file, or null for a new shape
 * @property {string} name empty for an obstacle
 * @property {string} [target] the text that the user has typed as the zone's target
 * @property {string} [start] the same for the number of robots that start there
 */

/**
 * @typedef {object} KindFields The text in each field of a kind of robot.
 * @property {number | null} origin the kind's index in the file, or null for a new kind
 * @property {string} name
 * @property {string} robots
 * @property {string} traits
 * @property {string} radius empty for the default
 * @property {string} max_speed empty for the default
 */

/**
 * @typedef {object} Version
 * @property {string} base the digest of the file from which this version descends
 * @property {Shape[]} zones
 * @property {Shape[]} obstacles
 * @property {Record<string, string>} values the text of each touched field outside the table, by its name
 * @property {KindFields[]} kinds empty if all robots are alike
 * @property {string[]} priority the ids of the zones that are filled first, in order
 */

/** @typedef {Record<Kind, {polygon: Point[], origin: number | null, name: string, target: number}[]>} SketchJson */
/** @typedef {{kinds?: KindFields[], priority?: number[]}} FleetJson */
/** @typedef {Record<"values" | "targets" | "starts", Record<string, string>> & FleetJson} SettingsJson */
/** @typedef {{base: string, sketch: SketchJson, settings?: SettingsJson} & FleetJson} VersionJson
 * A file that has just been opened has no `settings`, and its kinds and its priority stand beside the sketch. */

/** The target of the zone that takes all remaining robots. */
export const REST = "rest";
/** The fields whose value may be a zone. */
const ZONE_FIELDS = ["initial", "charging.region"];
const ID_PREFIX = "shape-";

let shapeCount = 0;

/** Returns a shape with an id of its own.
 * @param {Point[]} polygon
 * @param {string} name
 * @param {number | null} origin
 * @returns {Shape}
 */
export const newShape = (polygon, name, origin = null) => ({ id: ID_PREFIX + shapeCount++, polygon, origin, name });

/** Returns a kind with the default body and no traits.
 * @param {string} name
 * @param {string} robots
 * @returns {KindFields}
 */
export const newKind = (name, robots) => ({ origin: null, name, robots, traits: "", radius: "", max_speed: "" });

/** Returns a name of the form zone_3 that none of the `others` has.
 * @param {string} stem
 * @param {{name: string}[]} others
 */
export function unusedName(stem, others) {
  const names = new Set(others.map(({ name }) => name));
  let number = others.length + 1;
  while (names.has(`${stem}_${number}`)) number++;
  return `${stem}_${number}`;
}

/** Returns the head count in a text such as `3` or `camera:2,any:1`, or 0 if it has none.
 * @param {string} text
 */
export const totalOf = (text) =>
  Number(text) || [...text.matchAll(/:\s*(\d+)/g)].reduce((sum, [, count]) => sum + Number(count), 0);

/** Removes a shape, and the user's choice of that shape in any field.
 * @param {Version} version
 * @param {Selection} selection
 */
export function removeShape(version, { kind, index }) {
  const [{ id }] = version[kind].splice(index, 1);
  for (const name of ZONE_FIELDS) if (version.values[name] === id) delete version.values[name];
  version.priority = version.priority.filter((zone) => zone !== id);
}

/** Returns the server's values of the fields, with an id in place of each zone's index.
 * @param {Record<string, string>} values
 * @param {Shape[]} zones
 */
export function withZoneIds(values, zones) {
  const result = { ...values };
  for (const name of ZONE_FIELDS) if (/^\d+$/.test(values[name])) result[name] = zones[Number(values[name])].id;
  return result;
}

/** @param {VersionJson} json
 * @returns {Version}
 */
export function versionFromJson(json) {
  const { base, sketch, settings } = json;
  const { kinds = [], priority = [] } = settings ?? json;
  const zones = sketch.zones.map(({ polygon, name, origin }, index) => ({
    ...newShape(polygon, name, origin),
    target: settings?.targets[index],
    start: settings?.starts[index],
  }));
  const obstacles = sketch.obstacles.map(({ polygon, origin }) => newShape(polygon, "", origin));
  const values = withZoneIds(settings?.values ?? {}, zones);
  return { base, zones, obstacles, values, kinds, priority: priority.map((index) => zones[index].id) };
}

/** @param {Version} version
 * @returns {VersionJson}
 */
export function versionToJson({ base, zones, obstacles, values, kinds, priority }) {
  /** @param {Shape} shape The server takes the targets from the settings. */
  const shapeToJson = ({ polygon, origin, name }) => ({ polygon, origin, name, target: 0 });
  const ranked = priority.map((id) => zones.findIndex((zone) => zone.id === id));
  /** @type {SettingsJson} */
  const settings = { values: { ...values }, targets: {}, starts: {}, kinds, priority: ranked };
  zones.forEach(({ id, target, start }, index) => {
    if (target !== undefined) settings.targets[index] = target;
    if (start !== undefined) settings.starts[index] = start;
    for (const name of ZONE_FIELDS) if (values[name] === id) settings.values[name] = `${index}`;
  });
  return { base, sketch: { zones: zones.map(shapeToJson), obstacles: obstacles.map(shapeToJson) }, settings };
}
