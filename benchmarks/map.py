"""Time a redraw of the app's map in Chromium: `python -m benchmarks.map [MODEL]`.

The peer is the least that any canvas map must do, which is to stroke each pipe as a thin line.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from retrofit.web.work.children import ChildPool
from tests.web.conftest import FLAGS, Client

TIMING = """async (root) => {
  const { view } = await import(`${root}shell/state.js`);
  const { prepare } = await import(`${root}map/layout.js`);
  const { byPressure } = await import(`${root}map/colouring.js`);
  const { drawMap } = await import(`${root}map/drawing.js`);
  const [report, map, pressures] =
    await Promise.all(["report", "map", "pressures-0"].map((name) => view("network", name)));
  const layout = prepare(map.layouts[0]);
  const [width, height] = [1100, 700];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const { left, right, bottom, top } = layout.bounds;
  const [x, y] = [(left + right) / 2, (bottom + top) / 2];
  const whole = Math.min(width / (right - left), height / (top - bottom));
  // Reading a pixel makes the browser finish the drawing.
  const best = (draw) => Math.min(...Array.from({ length: 21 }, () => {
    const start = performance.now();
    draw();
    context.getImageData(0, 0, 1, 1);
    return performance.now() - start;
  }));
  const ours = (scale) => () => drawMap(context,
    { layout, colouring: byPressure(layout, pressures[0], report.map) },
    { x, y, scale, width, height });
  const pipesAlone = (scale) => () => {
    context.clearRect(0, 0, width, height);
    context.lineWidth = 1;
    context.beginPath();
    for (const path of layout.paths) {
      for (let i = 0; i < path.length; i += 2) {
        context[i ? "lineTo" : "moveTo"](
          (path[i] - x) * scale + width / 2, (y - path[i + 1]) * scale + height / 2);
      }
    }
    context.stroke();
  };
  return [1, 3, 10, 30].map((zoom) =>
    [layout.paths.length, zoom, best(ours(zoom * whole)), best(pipesAlone(zoom * whole))]);
}"""


def main(model="library:BWSN_Network_2"):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(ChildPool(keeps_spare=False)) as children,
        sync_playwright() as playwright,
    ):
        app = Client(Path(folder).resolve(), children)
        try:
            app.open(f"format = 1\nnetwork = {{ file = '{model}', unbalanced = 'continue' }}\n")
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=FLAGS
            )
            page = browser.new_page()
            page.goto(app.address + "#network")
            page.wait_for_selector("canvas", timeout=600_000)
            for links, zoom, ours, peer in page.evaluate(TIMING, f"/{app.server.key}/static/"):
                print(f"{links:,} links, zoom {zoom}: {ours:.0f} ms; the pipes alone {peer:.0f} ms")
        finally:
            app.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
