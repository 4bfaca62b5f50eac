"""Bidding when load, spot price and the rivals' bids are not known.

`cases` makes the equally likely ways in which the week may turn out. `candidates` lists the bids that can be
best over them, and `choice` takes one for each day. They are valued as any bid is, in `bidding/valuation.py`.
"""
