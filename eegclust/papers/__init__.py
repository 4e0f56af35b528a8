"""The five papers' tables and figures: `eegclust reproduce`."""
