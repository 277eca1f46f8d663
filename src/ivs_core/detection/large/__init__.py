"""The search in a large system: a few candidates that its structure suggests, proved exactly."""
