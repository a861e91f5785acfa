"""Prior classes and the arithmetic of elicitation."""
