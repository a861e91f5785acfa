"""What the matched and the risk-set designs share."""
