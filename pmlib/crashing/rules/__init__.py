"""The decision rules: `statement` has their rows, which `model` and `conic` both solve."""
