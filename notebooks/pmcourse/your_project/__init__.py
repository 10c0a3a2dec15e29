"""The panel and the checks of the notebook "Your project"."""
