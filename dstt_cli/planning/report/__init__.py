"""A schedule for planners: the timetable and the Gantt chart."""
