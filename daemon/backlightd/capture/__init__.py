"""Reads a logic analyser's capture of a control wire, and plays it through an emulated chip."""
