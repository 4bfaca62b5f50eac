"""What people do with the model: commands, studies, advice, importers, learning agents and the dashboard.

Nothing but `cli` imports these. Private: import from `spsim` itself.
"""
