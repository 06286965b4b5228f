"""Plots. Each draws on one Axes; `pictures` makes PNG files of them, and `charts` SVG."""
