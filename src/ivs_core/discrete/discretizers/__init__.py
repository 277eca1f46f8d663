"""From what `derive` was asked for to a discretization: the symmetries, the frame and the mesh."""
