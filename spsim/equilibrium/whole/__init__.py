"""The searches for an equilibrium where each bid is taken whole or not at all.

Winners then usually need different prices, so no short list of candidates holds the equilibrium.
"""
