// Prepare a network's layout for drawing, and find what lies at a place or has an ID.

const prepared = new WeakMap();

/**
 * Add to a layout of `map_data` the index of each ID, each link's points, the `bounds`, and the
 * `symbols`: the stations, valves, tanks and reservoirs, each as a thing that can be picked.
 * A thing is {kind, id, x, y}, with the `node`, `link` or `station` that it stands for.
 */
export function prepare(layout) {
  if (prepared.has(layout)) return prepared.get(layout);
  const { nodes, links, stations } = layout;
  const nodeIndex = new Map(nodes.id.map((id, i) => [id, i]));
  const linkIndex = new Map(links.id.map((id, i) => [id, i]));
  const ends = links.id.map((_, i) => [links.start[i], links.end[i]].map((x) => nodeIndex.get(x)));
  const at = (node) => [nodes.x[node], nodes.y[node]];
  const paths = ends.map(([start, end], i) => [at(start), ...links.vertices[i], at(end)].flat());
  const ready = { ...layout, nodeIndex, linkIndex, ends, paths, bounds: boundsOf(nodes, paths) };
  ready.symbols = [
    ...indices(links.kind, ["valve"]).map((i) => linkThing(ready, i)),
    ...indices(nodes.kind, ["tank", "reservoir"]).map((i) => nodeThing(ready, i)),
    ...stations.map((station) => stationThing(ready, station)),
  ].filter(isPlaced);
  prepared.set(layout, ready);
  return ready;
}

/** Tell whether a thing has a place on the map. */
export function isPlaced(thing) {
  return Number.isFinite(thing?.x);
}

/** Tell whether a thing is of a kind, which may also be "node" or "link". No kind is any kind. */
export function isOfKind(thing, kind) {
  return !kind || thing.kind === kind || (["node", "link"].includes(kind) && kind in thing);
}

/** List every station, node and link as a thing. */
export function things(layout) {
  layout.things ??= [
    ...layout.stations.map((station) => stationThing(layout, station)),
    ...layout.nodes.id.map((_, i) => nodeThing(layout, i)),
    ...layout.links.id.map((_, i) => linkThing(layout, i)),
  ];
  return layout.things;
}

/** Find the thing of a kind that is nearest to a place, within a reach. */
export function thingAt(layout, x, y, reach, kind) {
  const nearest = (list, distance) => {
    let [best, least] = [null, reach];
    for (const thing of list) {
      const own = isPlaced(thing) && isOfKind(thing, kind) ? distance(thing) : Infinity;
      if (own <= least) [best, least] = [thing, own];
    }
    return best;
  };
  const toPoint = (thing) => Math.hypot(thing.x - x, thing.y - y);
  const toLink = ({ link }) => toPath(layout.paths[link], x, y);
  const [nodes, links] = ["node", "link"].map((key) => things(layout).filter((one) => key in one));
  // Symbols are drawn over the nodes, and of two at one place the later is taken.
  return nearest([...nodes, ...layout.symbols], toPoint) ?? nearest(links, toLink);
}

function nodeThing({ nodes }, node) {
  return { kind: nodes.kind[node], id: nodes.id[node], x: nodes.x[node], y: nodes.y[node], node };
}

function linkThing({ links, paths }, link) {
  const [path, last] = [paths[link], paths[link].length / 2 - 1];
  const [a, b] = [2 * Math.floor(last / 2), 2 * Math.ceil(last / 2)];
  const [x, y] = [(path[a] + path[b]) / 2, (path[a + 1] + path[b + 1]) / 2];
  return { kind: links.kind[link], id: links.id[link], x, y, link };
}

function stationThing(layout, station) {
  const pumps = station.pumps.filter((id) => layout.linkIndex.has(id))
    .map((id) => linkThing(layout, layout.linkIndex.get(id)));
  const mean = (axis) => pumps.reduce((sum, pump) => sum + pump[axis], 0) / pumps.length;
  return { kind: "station", id: station.name, x: mean("x"), y: mean("y"), station };
}

function indices(kinds, wanted) {
  return kinds.flatMap((kind, i) => (wanted.includes(kind) ? i : []));
}

function boundsOf(nodes, paths) {
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  const include = (x, y) => {
    if (x === null) return;
    [bounds.left, bounds.right] = [Math.min(bounds.left, x), Math.max(bounds.right, x)];
    [bounds.bottom, bounds.top] = [Math.min(bounds.bottom, y), Math.max(bounds.top, y)];
  };
  nodes.x.forEach((x, i) => include(x, nodes.y[i]));
  for (const path of paths) {
    for (let i = 2; i < path.length - 2; i += 2) include(path[i], path[i + 1]);
  }
  return bounds;
}

function toPath(path, x, y) {
  let least = Infinity;
  for (let i = 0; i < path.length - 2; i += 2) {
    const [dx, dy] = [path[i + 2] - path[i], path[i + 3] - path[i + 1]];
    const along = ((x - path[i]) * dx + (y - path[i + 1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(Math.max(along, 0), 1);
    least = Math.min(least, Math.hypot(path[i] + share * dx - x, path[i + 1] + share * dy - y));
  }
  return least;
}
