"""HiGHS, and set partitioning over routes."""
