"""The API's interfaces. org.freedesktop.Backlight1.xml documents them."""
