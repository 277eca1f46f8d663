"""`solve_batch`: from its keywords to chunks of members, and from their outcomes to a batch."""
