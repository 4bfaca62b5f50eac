"""Studies that a reader can run again, each as `python -m experiments.NAME`."""
