"""What people look at: text tables, findings, figures, the Gantt chart and the page."""
