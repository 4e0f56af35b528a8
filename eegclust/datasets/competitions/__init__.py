"""Readers of published data sets, which know their channels, units, classes and windows."""
