"""A fault campaign: random requests, faults and kills, with a check of every light at each quiet point."""
