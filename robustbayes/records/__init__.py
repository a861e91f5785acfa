"""Plain frozen data that say all there is to show of a result, and the stored format."""
