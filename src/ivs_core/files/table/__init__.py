"""Tables of points, as people save them."""
