"""`report.html`: one page that works offline. `pages` fills the templates from a folder of results."""
