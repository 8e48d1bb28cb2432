"""Benchmark names and files, generated instances, and published figures."""
