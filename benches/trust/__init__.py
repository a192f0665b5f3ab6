"""Measures how far the program's results, warnings and estimates can be trusted (docs/trust.md)."""
