"""Scenario folders made from publishers' files.

Private: import from `spsim` itself.
"""
