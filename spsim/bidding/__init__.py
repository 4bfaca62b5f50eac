"""One consumer's problem: what to deliver and what to bid.

Private: import from `spsim` itself.
"""
