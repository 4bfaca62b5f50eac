"""The general search, which stands in for the exact solvers under a user's own payment or clearing rule.

Whatever it returns is valued by the true settlement, so a profit is never overstated. A better one may exist.
"""
