"""Z-stacks that are restored, or simulated, in three dimensions."""
