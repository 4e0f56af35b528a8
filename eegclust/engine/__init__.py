"""Cells and their keys, the executor, and the result folder."""
