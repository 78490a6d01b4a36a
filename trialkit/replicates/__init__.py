"""What all Monte Carlo work shares: seeds, workers, progress, checkpoints and summaries."""

from trialkit.replicates.runner import run_chunks
from trialkit.replicates.seeds import resolve_seed, stream
from trialkit.replicates.summary import mean_and_se, summarise
from trialkit.replicates.user_code.audit import Rows

__all__ = ["Rows", "mean_and_se", "resolve_seed", "run_chunks", "stream", "summarise"]
