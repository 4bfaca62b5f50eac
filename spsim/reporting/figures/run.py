"""Kept until its users have moved."""

from spsim.reporting.figures.run_tables import RunTables

Run = RunTables
