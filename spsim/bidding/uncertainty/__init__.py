"""Bidding when load, spot price and the rivals' bids are not known.

`cases` makes the equally likely ways in which the week may turn out. `candidates` lists the bids that can be
best over them, `cvar` chooses one for each day, and `sheet` reports the choice. The package `advice` makes cases
of its own from a consumer's history, and chooses and reports through the same last two.

Private: import from `spsim` itself.
"""
