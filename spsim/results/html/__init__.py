"""`report.html`: one page that works offline. `pages` fills the templates, and `writing` saves the page."""
