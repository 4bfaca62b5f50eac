"""A real bidder's questions: what its baseline is, what to bid next week, and what that would have earned.

`seat` is one consumer's place in a scenario, and `history` is what is on record about it. `load_forecast`
and `price_forecast` turn that record into cases, `choice` picks the week's bids over them, and `replay`
settles those bids week after week. The other modules put the answers into tables, words and a page.

Private: import from `spsim` itself.
"""
