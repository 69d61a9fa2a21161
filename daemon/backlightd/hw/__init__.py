"""Linux behind small protocols. `--emulate` swaps this layer and nothing else."""
