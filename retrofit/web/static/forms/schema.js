// Read the study's JSON Schema: the forms that a value may take, and which of them it has.

import { get } from "../shell/server.js";

const SCHEMA = await get("schema");
// What a key declares about its value also holds for each item of that value.
const INHERITED = ["x-names", "x-words", "x-unit", "x-columns", "x-keys"];

export const STUDY = resolve(SCHEMA);

/** Tell whether a value is a table. A date is written as one, but is not. */
export function isTable(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !value.$date;
}

/** Tell whether a value is a single one, or is not set. */
export function isSingle(value) {
  return !isTable(value) && !Array.isArray(value);
}

/** Return the form of a table of the schema, such as "Scenario". */
export function definition(name) {
  return SCHEMA.definitions[name];
}

/** Return the title of a key, wherever it stands. One with several titles is just spelt out. */
export function titleOf(key) {
  const tables = [SCHEMA, ...Object.values(SCHEMA.definitions)];
  const titles = new Set(tables.map((x) => x.properties?.[key]?.title).filter(Boolean));
  return titles.size > 1 ? key.replaceAll("_", " ") : [...titles][0];
}

/** Follow a form's references. What stands beside a reference outranks what it leads to. */
export function resolve(form) {
  const { $ref, allOf, "x-like": like, "x-values-of": valuesOf, ...own } = form;
  const words = { title: own.title, description: own.description };
  if (valuesOf) return { ...valuesForm({ ...keyNamed(valuesOf), ...inherited(own) }), ...words };
  if (like) return { ...alternatives(keyNamed(like)).structures[0], required: [], ...words };
  const inner = $ref ? definition($ref.split("/").at(-1)) : allOf?.[0];
  return inner ? { ...resolve(inner), ...own } : own;
}

function keyNamed(name) {
  const [table, key] = name.split(".");
  return resolve(definition(table).properties[key]);
}

/** Return the form of the values that a sweep or a search tries for one key. */
export function valuesForm(form) {
  const { single } = alternatives(form);
  const each = { ...form, default: undefined, description: undefined };
  const table = (title, properties) => ({ title, type: "object", properties });
  const anyOf = [{ title: "A list", type: "array", items: each }];
  if (single?.quantity || single?.number) {
    const end = { ...inherited(form), anyOf: [single.quantity ?? single.number] };
    const range = table("A range", {
      from: { ...end, title: "From" },
      to: { ...end, title: "To" },
      steps: { title: "Number of values", type: "integer" },
      step: { ...end, title: "Or a step" },
    });
    // Whole numbers are mostly few, and so are listed.
    anyOf.splice(single.number?.type === "integer" ? 1 : 0, 0, { ...range, isRow: true });
  }
  if (["pumps", "motors"].includes(form["x-names"])) {
    const matching = { title: "Pattern", type: "string", examples: ["library:*"] };
    anyOf.push(table("All that match", { matching }));
  }
  return { anyOf };
}

function inherited(form) {
  return Object.fromEntries(Object.entries(form).filter(([key]) => INHERITED.includes(key)));
}

function flatten(form) {
  return form.anyOf ? form.anyOf.flatMap((choice) => flatten(resolve(choice))) : [form];
}

/**
 * Sort the forms that a key may take. All single values share one control, which `single`
 * describes. `structures` are the tables and lists.
 */
export function alternatives(form) {
  const all = flatten(form);
  const structures = all.filter((x) => ["object", "array"].includes(x.type))
    .map((x) => ({ ...inherited(form), ...x }));
  const singles = all.filter((x) => !["object", "array"].includes(x.type));
  if (!singles.length) return { single: null, structures };

  const isQuantity = (x) => x["x-units"] || x["x-units-by"];
  const isNumber = (x) => ["number", "integer"].includes(x.type);
  const isUnit = (x) => x["x-is-unit"];
  // A pattern with no example only lets a keyword be spelt in other ways.
  const isText = (x) => !isQuantity(x) && !isNumber(x) && !x.enum && x.type !== "boolean"
    && !isUnit(x) && (!x.pattern || x.examples);
  const wordsOf = (x) =>
    x.type === "boolean" ? [true, false] : x.enum ?? (isUnit(x) ? x.examples : []);
  const bare = structures.find((x) => x["x-shorthand"]);
  const single = {
    ...(bare && inherited(bare.properties[bare["x-shorthand"]])),
    ...inherited(form),
    words: [...new Set(singles.flatMap(wordsOf))],
    quantity: singles.find(isQuantity),
    number: singles.find(isNumber),
    text: singles.find(isText),
    prefersNumber: isNumber(singles.find((x) => isQuantity(x) || isNumber(x)) ?? {}),
  };
  single.isChoice = !single.quantity && !single.number && !single.text;
  return { single, structures };
}

/** Choose the table or list that a value is written as. Return undefined if it is none of them. */
export function structureOf(value, structures) {
  const type = (Array.isArray(value) && "array") || (isTable(value) && "object");
  const candidates = structures.filter((x) => x.type === type);
  const fits = (form) => {
    if (form.properties) return Object.keys(value).every((key) => key in form.properties);
    if (type === "object" || Array.isArray(form.items)) return true;
    const item = alternatives(resolve(form.items));
    const pattern = new RegExp(item.single?.text?.pattern ?? "");
    return value.every((x) =>
      isSingle(x) ? item.single && pattern.test(x) : structureOf(x, item.structures));
  };
  return candidates.find(fits) ?? candidates[0];
}

/** Return the form of one key or item of a table or list. */
export function partOf(structure, key) {
  const { properties, additionalProperties, items } = structure;
  if (properties) {
    const part = resolve(Object.hasOwn(properties, key) ? properties[key] : {});
    // Only a study's own tables have titles. The keys of any other are parts of one value.
    if (part.title) return part;
    const title = key[0]?.toUpperCase() + key.slice(1).replaceAll("_", " ");
    return { "x-unit": structure["x-unit"], ...part, title, description: undefined };
  }
  const part = resolve((Array.isArray(items) ? items[key] : items ?? additionalProperties) ?? {});
  const { "x-keys": keys, ...hints } = inherited(structure);
  return { ...hints, ...(items && { "x-keys": keys }), ...part };
}

/** Tell whether a table fits in one row, as a range or a choice of units does. */
export function fitsInRow(table) {
  return table.isRow ?? Object.values(table.properties).every((x) => x["x-is-unit"]);
}

/** List the keys of a table that are shown before any other is asked for. */
export function everydayKeys(table) {
  const keys = table["x-everyday"] ?? Object.keys(table.properties);
  return [...new Set([...keys, ...(table.required ?? [])])];
}
