"""How large an input may be. Each limit is checked before the work that it bounds."""

from pmlib.errors import InputError

LIMITS = {
    "bytes": 250_000_000,
    "bytes when unpacked": 250_000_000,
    "levels of nesting": 100,
    "rows": 1_048_576,  # what a sheet holds
    "cells": 20_000_000,
    "activities": 250_000,
    "links": 5_000_000,
}


def check_limit(origin: str, what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(
            f"{origin} has more than {LIMITS[what]:,} {what}, which is the limit. "
            "Save only the part that you need."
        )
