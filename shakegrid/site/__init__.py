"""Where motion is estimated: the grid, Vs30 and basin depths."""
