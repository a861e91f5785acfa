"""Selection, misclassification and confounding: what is stated of each, and what it changes."""
