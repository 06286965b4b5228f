// Make a chart that can be explored: values are read from it, time is zoomed, series are hidden.

import { fill, h } from "../shell/dom.js";
import { button } from "../shell/parts.js";
import { say } from "../shell/words.js";
import { valueText } from "./axes.js";
import { swatch } from "./marks.js";
import { drawPanel } from "./panel.js";

const MOST_ZOOM = 400;

/**
 * Make a chart, as `report_data` describes one. Its `update(panels)` draws other panels in place.
 *
 * A panel is {heading, x, y, legend, marks}. An axis is {label, range}, and may have `log`,
 * `whole`, `names` or `clock`. A mark is {kind, x, y, colour, series}, and may have `width`,
 * `dash`, `shape`, `size` and `fill`; its kind is "line", "bar", "area" or "text". An entry of the
 * legend has a `label`, which is its marks' `series`, and their look.
 */
export function chart({ title, caption, panels, half, height }, { titled = true } = {}) {
  const hidden = new Set();
  const plots = h("div", { class: "plots" });
  const legend = h("div", { class: "legend" });
  const zoom = h("div", { class: "zoom" });
  let boxes = [];
  let range = null; // of the axis of time, while it is zoomed

  const whole = () => panels.find((panel) => panel.x.clock)?.x.range;
  const zoomTo = ([from, to]) => {
    const [low, high] = whole();
    const span = Math.min(Math.max(to - from, (high - low) / MOST_ZOOM), high - low);
    const start = Math.min(Math.max(from, low), high - span);
    range = span < high - low ? [start, start + span] : null;
    draw();
  };
  const zoomBy = (factor, centre) => {
    const [from, to] = range ?? whole();
    const middle = centre ?? (from + to) / 2;
    const reach = Math.min((factor * (to - from)) / 2, whole()[1] - whole()[0]);
    zoomTo([middle - reach, middle + reach]);
  };
  const draw = () => {
    zoom.classList.toggle("zoomed", range !== null);
    if (!plots.clientWidth) return;
    panels.forEach((panel, i) => drawPanel(boxes[i], panel, {
      hidden,
      height: height ?? heightOf(panel, panels.length),
      ...(panel.x.clock && { range: range ?? panel.x.range, zoomTo, zoomBy }),
    }));
  };
  const toggle = (label, event) => {
    if (!hidden.delete(label)) hidden.add(label);
    event.currentTarget.setAttribute("aria-pressed", String(!hidden.has(label)));
    draw();
  };
  const update = (next) => {
    panels = next;
    boxes = panels.map((panel) => plotBox(panel.heading || title));
    fill(plots, panels.map((panel, i) =>
      h("div", {}, panel.heading ? h("h4", {}, panel.heading) : null, boxes[i])));
    fill(legend, entries(panels, hidden, toggle), panels.map(colourScale));
    fill(zoom, whole() && [
      h("small", {}, say("Drag across to zoom")),
      button(say("Show all"), () => zoomBy(Infinity), "quiet all"),
      labelled(button("+", () => zoomBy(0.5), "quiet"), say("Zoom in")),
      labelled(button("−", () => zoomBy(2), "quiet"), say("Zoom out")),
    ]);
    draw();
  };

  const figure = h("figure", { class: half ? "chart half" : "chart" },
    h("header", {}, h("h3", {}, titled && title), zoom),
    plots, legend, caption ? h("figcaption", {}, caption) : null);
  update(panels);
  onNewWidth(plots, draw);
  return Object.assign(figure, { update });
}

/** Give a button that shows only a sign its name. */
export function labelled(element, label) {
  element.title = label;
  element.setAttribute("aria-label", label);
  return element;
}

function heightOf(panel, count) {
  if (count > 1) return 130;
  return panel.x.clock ? 200 : 270;
}

function plotBox(name) {
  const label = say("Chart: {name}. The arrow keys read its values.", { name });
  return h("div", { class: "plot", tabindex: 0, role: "application", "aria-label": label });
}

// An entry that stands for some marks is a button, which hides them.
function entries(panels, hidden, toggle) {
  const looks = new Map(panels.flatMap((panel) => panel.legend ?? []).map((x) => [x.label, x]));
  const drawn = new Set(panels.flatMap((panel) => panel.marks.map((mark) => mark.series)));
  return [...looks].map(([label, look]) => {
    if (!drawn.has(label)) return h("span", {}, swatch(look), label);
    const pressed = String(!hidden.has(label));
    const onclick = (event) => toggle(label, event);
    return h("button", { type: "button", class: "quiet", "aria-pressed": pressed, onclick },
      swatch(look), label);
  });
}

function colourScale(panel) {
  const scale = panel.marks.find((mark) => mark.scale)?.scale;
  if (!scale) return null;
  const [low, high] = scale.range.map((x) => valueText(scale, x));
  const style = { background: `linear-gradient(to right, ${scale.colours})` };
  return h("span", {}, `${scale.label}: ${low}`, h("i", { class: "scale", style }), high);
}

function onNewWidth(element, draw) {
  let width = 0;
  new ResizeObserver(() => {
    // Drawing changes the height, which an observer may not do while it is being told.
    if (element.clientWidth !== width) requestAnimationFrame(draw);
    width = element.clientWidth;
  }).observe(element);
}
