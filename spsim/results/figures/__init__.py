"""The charts of a run, and the two ways of drawing a chart.

`catalogue` names the charts, which `day`, `merit_order` and `whole_run` make from `run_tables`. `layout` places and
colours a chart's series, so that `interactive` (Plotly) and `static` (Matplotlib) draw it alike.
"""
