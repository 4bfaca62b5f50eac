"""Result tables, and saving them.

Private: import from `spsim` itself.
"""
