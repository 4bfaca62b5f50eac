"""Least-cost dispatch of the plants, which sets what a MW of demand response saves."""
