"""Makes the conformance vectors that are missing: `python -m conformance.make [FOLDER]`, from the checkout's root."""
