"""A genetic algorithm in parts that can be swapped, and Taguchi's way to choose its settings."""

from pmlib.genetic.loop import Evolution, evolve
from pmlib.genetic.operators import (
    elitist,
    hybrid_mutation,
    insertion,
    inversion,
    ox1,
    roulette,
    swap,
    tournament,
    two_point,
)
from pmlib.genetic.taguchi import best_levels, l9, main_effects, missing_pairs, rpd, signal_to_noise

__all__ = [
    "Evolution",
    "best_levels",
    "elitist",
    "evolve",
    "hybrid_mutation",
    "insertion",
    "inversion",
    "l9",
    "main_effects",
    "missing_pairs",
    "ox1",
    "roulette",
    "rpd",
    "signal_to_noise",
    "swap",
    "tournament",
    "two_point",
]
