"""Schedules on real calendars.

`work` states what is left to do, `passes` schedules it on the `clock` of each calendar, and
`schedule` and `risk` report one run and many.
"""
