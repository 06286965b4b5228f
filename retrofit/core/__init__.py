"""What every other package shares: errors, findings, units, text decoding and translation."""
