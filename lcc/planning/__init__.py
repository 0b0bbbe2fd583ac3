"""Strategies for one bridge over its life, and the programme for all of them."""
