"""What a bidding strategy is, what it may see, and how it is loaded."""
