"""The one primitive, the risk of a scenario, and the quantities that are functions of it."""
