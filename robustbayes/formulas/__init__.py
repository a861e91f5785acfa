"""From a formula to design matrices, and the contrasts that change them."""
