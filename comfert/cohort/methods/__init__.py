"""One file for each method. Each has METHODS, a tuple of its variants."""
