"""From healthy rows to a model."""
