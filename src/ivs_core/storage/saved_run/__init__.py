"""The .npz file of a run, as docs/saved-runs.md describes it."""
