"""One night beside the others: baselines, quarantine and the history database."""
