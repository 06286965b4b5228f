// A place in the study that holds one value, with the form that the schema gives it.

import { translate } from "../shell/words.js";
import { changeStudy, studyData } from "./draft.js";
import {
  STUDY, alternatives, fitsInRow, isSingle, isTable, partOf, structureOf,
} from "./schema.js";

export class Slot {
  /**
   * `get` returns the value or undefined, and `set` takes a value, or undefined to remove it. A
   * cell of a grid has the `heading` of its column.
   */
  constructor({ form, path = [], parent = null, label = "", heading = null, get, set }) {
    Object.assign(this, { form, path, parent, label, heading, get, set });
  }

  /** Return this slot with some of its parts replaced. */
  with(parts) {
    return new Slot({ ...this, ...parts });
  }

  /** Return this slot as one of its tables or lists, which a single value may stand for. */
  as(structure) {
    const get = () => {
      const value = this.get();
      if (value === undefined || !isSingle(value)) return value;
      if (structure.type === "array") return [value];
      return structure["x-shorthand"] ? { [structure["x-shorthand"]]: value } : {};
    };
    return this.with({ form: structure, get });
  }

  /** Return the slot of one key or item of this table or list. */
  child(key, form = partOf(this.form, key)) {
    const get = () => {
      const whole = this.get();
      return !isSingle(whole) && Object.hasOwn(whole, key) ? whole[key] : undefined;
    };
    const set = (value) => {
      const whole = withPart(this.get(), key, value);
      // An empty table within another may mean something, such as a check with its defaults.
      const mayBeEmpty = this.form.properties && this.path.length !== 1 && !fitsInRow(this.form);
      return this.set(Object.keys(whole).length || mayBeEmpty ? whole : undefined);
    };
    const label = this.form.properties ? translate(form.title) : this.label;
    return new Slot({ form, path: [...this.path, key], parent: this, label, get, set });
  }

  /** Return the value or default of the nearest key of one of these names, as in "a.b|c". */
  nearby(names) {
    for (const name of names.split("|")) {
      let fallback;
      for (let slot = this; slot; slot = slot.parent) {
        const [first, ...rest] = name.split(".");
        if (!slot.form.properties?.[first]) continue;
        const found = descend(slot, [first, ...rest]);
        if (found.get() !== undefined) return found.get();
        fallback ??= found.form.default;
      }
      if (fallback !== undefined) return fallback;
    }
    return undefined;
  }
}

/** Return the slot at a path of the study, such as ["scenarios", 0, "name"]. */
export function slotAt(path) {
  return descend(new Slot({ form: STUDY, get: studyData, set: changeStudy }), path);
}

function descend(start, path) {
  return path.reduce((slot, key) => {
    const { structures } = alternatives(slot.form);
    const type = typeof key === "number" ? "array" : "object";
    const structure = structureOf(slot.get(), structures)
      ?? structures.find((x) => x.type === type) ?? { type };
    return slot.as(structure).child(key);
  }, start);
}

function withPart(whole, key, value) {
  if (typeof key === "number") {
    const items = Array.isArray(whole) ? whole : [whole].filter(isTable);
    return value === undefined ? items.toSpliced(key, 1) : items.toSpliced(key, 1, value);
  }
  const entries = Object.entries({ ...(isTable(whole) && whole), [key]: value });
  return Object.fromEntries(entries.filter(([, part]) => part !== undefined));
}
