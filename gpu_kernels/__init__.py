"""Batched maths on ``(..., samples)`` arrays, written once against the Array API.

Internal: the public names are in `bspm`.
"""
