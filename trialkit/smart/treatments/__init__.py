"""The probabilities of the two randomisations, known or estimated."""
