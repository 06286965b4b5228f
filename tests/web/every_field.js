// Fill in the field of every key in the schema, in each of its forms, as a user would.
async () => {
  const load = (name) => import(new URL(`../forms/${name}.js`, document.scripts[0].src));
  const [{ Slot }, { field }, { redraw }, { STUDY, definition }] = await Promise.all(
    ["slot", "editors/table", "draft", "schema"].map(load));
  const schema = await (await fetch(new URL("../../api/schema", document.scripts[0].src))).json();
  const change = (control) => control.dispatchEvent(new Event("change"));
  const holder = document.body.appendChild(document.createElement("div"));

  function fillIn(element) {
    const controls = "input:not([hidden]), select:not(.unit, .mode)";
    for (const control of element.querySelectorAll(controls)) {
      if (!control.isConnected || control.closest("form")) continue;
      if (control.type === "checkbox") control.checked = true;
      else if (control.tagName === "SELECT") control.selectedIndex ||= 1;
      else control.value = /(e\.g\.|, or) (.*)/.exec(control.placeholder)?.[2] ?? "1";
      if (control.selectedIndex !== -1) change(control);
    }
  }

  async function tryKey(form, key) {
    const found = { values: [] };
    for (let mode = 0, count = 1; mode < count; mode++) {
      let data;
      const set = (value) => {
        data = value;
        redraw(holder);
      };
      const slot = new Slot({ form, path: ["a", "b"], get: () => data, set }).child(key);
      holder.replaceChildren(field(slot));
      // A list of names is filled once they have been fetched.
      for (let i = 0; i < 5; i++) await Promise.resolve();
      found.label = holder.querySelector(".label").textContent;
      found.help = holder.querySelector(":scope > .field > .help").textContent;
      found.units ??= [...holder.querySelector(".control select.unit")?.options ?? []]
        .map((option) => option.text);
      const modes = holder.querySelector(".control").querySelector(":scope > select");
      const first = modes && !modes.matches(".mode") ? 1 : 0;
      count = modes ? modes.length - first : 1;
      if (modes) {
        modes.selectedIndex = mode + first;
        change(modes);
      }
      if (slot.form["x-keys"]?.["x-names"] === "varied keys") {
        holder.querySelector("details").dispatchEvent(new Event("toggle"));
        holder.querySelector(".menu button:not([hidden])").click();
      }
      const adder = holder.querySelector("form input, form select");
      if (adder) {
        adder.value = adder.tagName === "SELECT" ? adder.options[1].value : "new";
        change(adder);
        adder.form.requestSubmit();
      }
      holder.querySelector(".control > [type=checkbox]")?.click();
      fillIn(holder);
      found.values.push(data?.[key] ?? null);
    }
    return found;
  }

  const tables = { Study: STUDY, ...schema.definitions };
  const results = {};
  for (const name of Object.keys(tables).filter((x) => tables[x].properties)) {
    results[name] = {};
    for (const key of Object.keys(tables[name].properties)) {
      results[name][key] = await tryKey(name === "Study" ? STUDY : definition(name), key);
    }
  }
  return results;
}
