"""The ring of forms in which the search computes, and the way from formulas into it."""
