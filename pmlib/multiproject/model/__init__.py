"""What a plan must satisfy and what it costs: as tables, as matrices and as solver models."""
