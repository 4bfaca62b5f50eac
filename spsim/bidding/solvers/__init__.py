"""The ways of solving one consumer's problem: in closed form, by a MILP, or by the paper's own model."""
