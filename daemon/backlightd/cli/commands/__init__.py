"""One module a command.

Each has `async def run(options)`, which may return an exit status, and can have `add_arguments(parser)`.
Only the chosen one is imported, so a key binding pays for no other.
"""

# Name: (arguments, summary)
COMMANDS = {
    "info": ("", "show the light (the default command)"),
    "get": ("", "print its level"),
    "max": ("", "print its highest level"),
    "set": ("VALUE", "set it: 12 (a level), 40%, +10%, 10%-, +1 or 1-"),
    "demo": ("", "try it all on emulated chips and a private bus"),
}
