"""Unit commitment in one zone: which plants run in each hour of a day, and what demand response saves by it.

`plants` holds a day's data. `milp` chooses a commitment, among the decisions that `screening` leaves open, and
`outputs` runs the committed plants at least cost. `table` finds the cost at every volume of demand response,
and `dispatch` answers the market from that table.
"""
