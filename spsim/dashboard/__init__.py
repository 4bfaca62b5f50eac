"""`spsim dashboard`: the model in Mesa's SolaraViz, on the report's figures.

Private: import from `spsim` itself.
"""
