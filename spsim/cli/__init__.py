"""The command line.

Private: import from `spsim` itself.
"""
