// Make the map's canvas, which is panned, zoomed and picked on by mouse, touch and keys.

import { h } from "../shell/dom.js";
import { say } from "../shell/words.js";
import { drawMap } from "./drawing.js";
import { isPlaced, thingAt } from "./layout.js";

const PADDING = 36;
const REACH = 14; // of a pick, in pixels
const LEAST_DRAG = 5;
const MOST_ZOOM = 20000;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * Make the canvas. `onPick` is given the thing of this `kind` that was picked, or null.
 * Return its `element`, with `show(scene)`, `fit()`, `zoomBy(factor)` and `goTo(thing)`.
 */
export function mapCanvas(onPick, kind) {
  const label = say("Map. Arrows pan, + and − zoom, and Enter picks what is at the centre.");
  const element = h("canvas", { tabindex: 0, role: "application", "aria-label": label });
  const view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
  let scene = null;
  let isFitted = true; // until the reader moves it, the whole network stays in view
  let isDue = false;

  const wholeScale = () => {
    const { left, right, bottom, top } = scene.layout.bounds;
    const scale = Math.min(
      (view.width - 2 * PADDING) / (right - left), (view.height - 2 * PADDING) / (top - bottom));
    return Number.isFinite(scale) && scale > 0 ? scale : 1;
  };
  const paint = () => {
    isDue = false;
    if (!scene || !view.width) return;
    const { left, right, bottom, top } = scene.layout.bounds;
    if (isFitted) Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2 });
    if (isFitted) view.scale = wholeScale();
    const [width, height] = [view.width, view.height].map((x) => Math.round(x * devicePixelRatio));
    if (element.width !== width || element.height !== height) {
      Object.assign(element, { width, height });
    }
    const context = element.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    drawMap(context, scene, view);
  };
  const redraw = () => {
    if (!isDue) requestAnimationFrame(paint);
    isDue = true;
  };
  const move = (to) => {
    isFitted = false;
    Object.assign(view, to);
    redraw();
  };
  // Places on the canvas are in pixels from its centre.
  const placeOf = ([x, y]) => [view.x + x / view.scale, view.y - y / view.scale];
  const panBy = (x, y) => move({ x: view.x - x / view.scale, y: view.y + y / view.scale });
  const zoomBy = (factor, about = [0, 0]) => {
    if (!scene) return;
    const [x, y] = placeOf(about);
    const whole = wholeScale();
    const scale = Math.min(view.scale * factor, whole * MOST_ZOOM);
    if (scale <= whole) fit();
    else move({ scale, x: x - about[0] / scale, y: y + about[1] / scale });
  };
  const pickAt = (at, reach) =>
    scene && onPick(thingAt(scene.layout, ...placeOf(at), reach / view.scale, kind));
  const fit = () => {
    isFitted = true;
    redraw();
  };
  // A large network is zoomed until its nodes stand apart.
  const goTo = (thing) => {
    const zoom = Math.sqrt(scene.layout.nodes.id.length / 100);
    if (!isPlaced(thing) || (isFitted && zoom < 2)) return;
    move({ x: thing.x, y: thing.y, scale: Math.max(view.scale, wholeScale() * zoom) });
  };

  onPointers(element, { panBy, zoomBy, pickAt, showsAll: () => isFitted });
  element.addEventListener("keydown", (event) => {
    const actions = {
      "+": () => zoomBy(1.5),
      "=": () => zoomBy(1.5),
      "-": () => zoomBy(1 / 1.5),
      0: fit,
      Enter: () => pickAt([0, 0], 4 * REACH),
    };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in PANS) panBy(...PANS[event.key].map((x) => x * (event.shiftKey ? 10 : 50)));
    else if (event.key in actions) actions[event.key]();
    else return;
    event.preventDefault();
  });
  new ResizeObserver(() => {
    Object.assign(view, { width: element.clientWidth, height: element.clientHeight });
    redraw();
  }).observe(element);
  const show = (next) => {
    scene = next;
    redraw();
  };
  return { element, show, fit, zoomBy, goTo };
}

// One pointer drags or picks, and two pinch.
function onPointers(element, { panBy, zoomBy, pickAt, showsAll }) {
  const down = new Map();
  let travel = 0;
  const fromCentre = (event) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    return [event.clientX - left - width / 2, event.clientY - top - height / 2];
  };
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    travel = down.size ? Infinity : 0;
    down.set(event.pointerId, fromCentre(event));
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    const [before, now] = [down.get(event.pointerId), fromCentre(event)];
    if (!before) return;
    down.set(event.pointerId, now);
    travel += apart(before, now);
    const other = [...down.values()].find((place) => place !== now);
    if (other) zoomBy(apart(now, other) / (apart(before, other) || 1), other);
    else if (travel > LEAST_DRAG) panBy(now[0] - before[0], now[1] - before[1]);
  });
  element.addEventListener("pointerup", (event) => {
    if (down.delete(event.pointerId) && travel <= LEAST_DRAG) pickAt(fromCentre(event), REACH);
  });
  element.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
  element.addEventListener("wheel", (event) => {
    // With nothing to zoom out of, the wheel scrolls the page as usual.
    if (event.deltaY > 0 && showsAll() && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1);
    zoomBy(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), fromCentre(event));
  }, { passive: false });
}
