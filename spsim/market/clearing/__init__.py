"""Clearing one day's bids, and the residual curve that it leaves to each consumer."""
