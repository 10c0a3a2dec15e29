"""One plan for all outcomes: `model` states it, and `plans` picks the quickest route to it."""
