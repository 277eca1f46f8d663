"""Events: the places where a formula changes sign along a run."""
