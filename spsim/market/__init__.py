"""The market on NumPy arrays: its rules, dispatch, clearing, baselines and settlement.

It knows nothing of consumers' costs, of files or of Mesa. Private: import from `spsim` itself.
"""
