"""The one table reader behind every input.

Private: import from `spsim` itself.
"""
