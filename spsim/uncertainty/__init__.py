"""Bidding when load, spot price and the rivals' bids are not known.

Private: import from `spsim` itself.
"""
