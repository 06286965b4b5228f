"""A made-up zone with no tank, and a made-up catalogue of pumps for it."""

import numpy as np

DAY = (
    "0.5 0.45 0.42 0.42 0.48 0.7 1.1 1.4 1.35 1.2 1.15 1.2 "
    "1.3 1.25 1.1 1.05 1.1 1.25 1.45 1.4 1.15 0.95 0.75 0.6"
)


def zone(side=30):
    """A square grid that draws a mean of 90 L/s, fed at one corner. Its far corner is highest."""
    random = np.random.RandomState(0)
    cells = [(i, j) for i in range(side) for j in range(side)]
    junctions = [
        f"J{i}_{j} {10 + 5 * (i + j) / side:.2f} {90 / side**2 * random.uniform(0.5, 1.5):.4f} day"
        for i, j in cells
    ]
    pipes = [
        f"L{i}_{j}_{a} J{i}_{j} J{i + a}_{j + 1 - a} 100 {300 if i + j < 6 else 150} 120"
        for i, j in cells
        for a in (0, 1)
        if max(i + a, j + 1 - a) < side
    ]
    sections = {
        "JUNCTIONS": ["Out 5 0", *junctions],
        "RESERVOIRS": ["Sump 5"],
        "PIPES": ["Main Out J0_0 300 350 120", *pipes],
        "PUMPS": ["P1 Sump Out HEAD old"],
        "CURVES": ["old 110 60"],
        "PATTERNS": [f"day {DAY}"],
        "TIMES": ["DURATION 24:00"],
        "OPTIONS": ["UNITS LPS"],
    }
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())


def catalogue(count):
    """As CSV text. The points are rounded, as a maker's are, and some pumps are too small."""
    random = np.random.RandomState(1)
    rows = ["pump,flow (L/s),head (m),efficiency (%)"]
    for i in range(count):
        flow, head, best = random.uniform((80, 35, 72), (180, 75, 86))
        for x in (0.2, 0.5, 0.75, 1.0, 1.2, 1.4):
            values = (flow * x, head * (4 - x**2) / 3, best * x * (2 - x))
            rows.append(f"made-up {i}," + ",".join(f"{value:.1f}" for value in values))
    return "\n".join(rows) + "\n"
