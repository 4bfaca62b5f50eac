"""The market's rules, dispatch, clearing and settlement, as pure functions on arrays.

Private: import from `spsim` itself.
"""
