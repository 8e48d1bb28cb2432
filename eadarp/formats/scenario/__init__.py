"""Reads a planner's tables; see docs/scenario.md. `reader.py` has the steps in order."""
