"""Studies made of many auctions: the paper's case, update rules compared, sweeps and tournaments.

Private: import from `spsim` itself.
"""
