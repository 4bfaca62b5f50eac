"""Reading and checking scenario folders.

Private: import from `spsim` itself.
"""
