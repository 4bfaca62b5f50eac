"""Studies that a reader can run again, each as `python -m experiments.NAME`.

`scenarios` writes the scenarios that they generate, and `findings` saves what they find. `refresh` writes the manual's
tables from them. A generator's numbers depend on the order in which it draws them, so that order must stay.
"""
