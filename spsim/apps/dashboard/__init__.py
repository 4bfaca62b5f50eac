"""`spsim dashboard`: the model in Mesa's SolaraViz, with the report's charts."""
