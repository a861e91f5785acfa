"""The checks that warn or refuse, apart from the numerical code."""
