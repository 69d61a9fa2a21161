"""Lights and their chips, apart from any bus."""
