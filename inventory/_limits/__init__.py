"""Limiting a user's right to change records to a selection of bridges. `core._guarding` applies it to each write."""
