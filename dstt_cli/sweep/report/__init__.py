"""A sweep's findings, figures and page."""
