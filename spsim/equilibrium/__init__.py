"""The check that bids are an equilibrium, and the searches for one.

Private: import from `spsim` itself.
"""
