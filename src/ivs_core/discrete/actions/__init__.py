"""One step's term of the discrete action, which rules and meshes add to, and its variation."""
