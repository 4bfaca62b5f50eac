"""Studies made of many auctions: the paper's case, and the update rules compared.

Private: import from `spsim` itself.
"""
