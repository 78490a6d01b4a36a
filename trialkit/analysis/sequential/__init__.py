"""Testing over several looks, hypotheses or stages."""
