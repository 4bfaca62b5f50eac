"""`report.html`: one page that works offline.

Private: import from `spsim` itself.
"""
