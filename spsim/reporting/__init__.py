"""Charts of results, and the HTML report.

`chart` defines a chart as data, `figures` makes a run's charts and draws any chart, and `html` makes the report.
"""
