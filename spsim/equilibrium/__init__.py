"""The check that bids are an equilibrium, and the searches for one.

Start with `verification`, which defines an equilibrium, and then `search`, which runs the searches in order.
The searches only propose bids. Nothing is called an equilibrium until it has passed the check.

Private: import from `spsim` itself.
"""
