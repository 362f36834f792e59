"""Evidence that any valid model is solved: random models against an oracle, and laws on the examples."""
