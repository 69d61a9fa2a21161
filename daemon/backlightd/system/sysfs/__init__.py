"""Shows each light under /sys/class/backlight or /sys/class/leds, where desktops and their tools look.

A device's value is Brightness in thousandths. So percentages agree everywhere, and a gain moves no slider.
"""
