"""Comparing methods on labelled data: `eegclust run` and `eegclust sweep`."""
