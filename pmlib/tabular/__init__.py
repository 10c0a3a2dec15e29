"""Cells, headers, units and saving. Nothing here knows what a project is."""
