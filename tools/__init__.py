"""For maintainers: publishing and the book. Not part of the wheel."""
