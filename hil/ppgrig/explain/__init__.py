"""Why a night is red: the evidence from each run, and the causes that runs share."""
