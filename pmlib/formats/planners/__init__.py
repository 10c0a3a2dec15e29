"""The files of MS Project and Primavera P6, with their calendars, constraints and progress."""
