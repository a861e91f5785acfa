"""Each design's quantities as functions of its unknown, for every coefficient draw."""
