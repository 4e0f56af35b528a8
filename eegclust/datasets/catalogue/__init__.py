"""The named data sets: their description, their files, and their stand-ins."""
