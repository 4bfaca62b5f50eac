"""Studies made of many auctions: the paper's case, update rules compared, sweeps and tournaments.

A study makes one `Setup` for each run, wraps it in a `Job`, and has the `Runner` carry the jobs out: in this
process, in local processes or on a Dask cluster. It then turns their answers into tables, notes and charts.
"""
