"""The benchmark: our codec beside its rivals, on real files, through the commands that a user runs."""
