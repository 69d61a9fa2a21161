"""Fuzzing of everything that reads what people, or disks, give the programs."""
