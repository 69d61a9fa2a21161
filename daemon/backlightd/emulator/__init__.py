"""The chips as seen from their pins.

They are a second opinion: written from the datasheets, and sharing no table, constant or decoder with the
drivers, because a shared mistake would pass every test.
"""
