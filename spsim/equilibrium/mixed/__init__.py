"""The search for mixed equilibria, and their exact check."""
