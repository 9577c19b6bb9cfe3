"""A study for readers: text tables, findings, figures and the page."""
