"""Charts of results, and the HTML report."""
