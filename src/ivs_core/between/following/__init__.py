"""A solution followed as a parameter changes."""
