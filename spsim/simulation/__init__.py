"""The Mesa model, its agents, the update rules and the strategy interface.

Private: import from `spsim` itself.
"""
