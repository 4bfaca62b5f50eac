"""The charts of a run, and the two ways of drawing a chart.

Private: import from `spsim` itself.
"""
