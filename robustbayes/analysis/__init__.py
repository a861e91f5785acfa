"""The three verbs: the only place where the parts meet."""
