"""The commands on one scenario, as Python calls. `**settings` takes any setting by its bare name.

Private: import from `spsim` itself.
"""
