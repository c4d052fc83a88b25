"""Plots, one module for each kind, in the style of `relaysmith.plots.style`."""
