"""Search for the cheapest schedule that tank levels overrule."""
