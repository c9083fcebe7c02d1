"""File -> packets -> scenes -> frames. Nothing here imports torch."""
