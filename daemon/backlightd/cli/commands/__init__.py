"""The commands. Each is a module, unless SHARED_MODULES lists it.

A module has `async def run(options)`, which may return an exit status, and can have `add_arguments(parser)`. Its
docstring is the command's help. Only the chosen one is imported, so a key binding pays for no other.
"""

# Name: (arguments, summary)
COMMANDS = {
    "info": ("", "show the light (the default command)"),
    "list": ("", "show every light, as --list does"),
    "status": ("", "print one line for each light, and why it is dark"),
    "groups": ("", "list the groups of lights"),
    "get": ("", "print the light's level"),
    "max": ("", "print the light's highest level"),
    "set": ("VALUE", "set the light: 12 (a level), 40%, 10mA, +10%, 10%-, +1 or 1-"),
    "on": ("", "wake the light: undo off and idle dimming"),
    "off": ("", "turn the light off, and remember its brightness"),
    "toggle": ("", "turn a dark light on, or a lit one off"),
    "gain": ("[NAME VALUE|clear]", "dim for a while without changing the brightness"),
    "limit": ("[NAME VALUE|clear]", "cap the light for a while, and leave a dimmer one alone"),
    "history": ("[--since TIME]", "list what has changed, who did it and why"),
    "pause": ("POLICY [--for TIME]", "pause a policy, such as schedule"),
    "resume": ("POLICY", "end a policy's pause"),
    "watch": ("", "print a line for each change"),
    "top": ("", "show a live picture of the lights"),
    "setup": ("[--print]", "find this machine's panel, write a config, and start the service"),
    "doctor": ("", "check the setup, and say how to mend it"),
    "color": ("[COLOR]", "print or set an RGB light's colour"),
    "blink": ("[ON [OFF]|stop]", "print, start or stop blinking"),
    "flash": ("[COUNT]", "flash a few times, then go on as before"),
    "pattern": ("[NAME on|off]", "list the patterns of the status LEDs, or turn one on or off"),
    "auto": ("[on|off]", "print, resume or pause following the ambient light"),
    "idle": ("[SETTING [VALUE]]", "show, change, pause or resume idle dimming"),
    "icon": ("[0-4]", "print or set an NCP5612's glow while dark"),
    "pin": ("[NAME [high|low]]", "list, read or set pins"),
    "chips": ("[--registers]", "show the chips, with estimated power"),
    "reset": ("[CHIP]", "reset a chip, then send its lights' levels again"),
    "reload": ("", "have the daemon reread its config"),
    "emulator": ("CHIP [FAULT]", "show an emulated chip, or inject a fault"),
    "design": ("TOPIC", "work out part values: rbias, cpwm, resistor, blink, battery"),
    "selftest": ("[--meter COMMAND]", "test a new board's lights and buttons"),
    "decode": ("MODEL FILE", "read a logic analyser's capture as the chip would"),
    "demo": ("[--config FILE]", "try it all, or your own config, on emulated chips"),
    "help": ("[COMMAND]", "show the help, as --help does"),
}
# Small commands that belong together share a module. It has `run_NAME`, whose docstring is the help, and can have
# `add_NAME_arguments`.
SHARED_MODULES = {
    "reading": ("info", "get", "max", "groups"),
    "power": ("on", "off", "toggle"),
    "holds": ("gain", "limit"),
    "pausing": ("pause", "resume", "auto"),
    "upkeep": ("reset", "reload"),
}
SHORT_FORMS = {"i": "info", "g": "get", "m": "max", "s": "set", "colour": "color"}
# Each of these commands is an alias of an option, and has no module.
AS_OPTION = {"list": "Show every light, as --list does.", "help": "Show the help, of one command or of all."}
# These commands get bound to keys, so they run without argparse, asyncio and the D-Bus library.
# See support/fast_typing.py.
EVERYDAY = {"info", "get", "max", "set", "on", "off", "toggle"}
# The commands in CHOOSE_LIGHTS act on the lights that -d and -c choose. Those in SAVE_AND_RESTORE also take -s and -r.
SAVE_AND_RESTORE = EVERYDAY | {"gain", "limit", "color", "blink", "flash", "auto", "icon"}
CHOOSE_LIGHTS = SAVE_AND_RESTORE | {"status", "history", "watch", "reset", "selftest"}
# Options that a command may ignore, each with the commands that use it. Any other command prints a note.
IGNORED_UNLESS = {
    "device": CHOOSE_LIGHTS,
    "device_class": CHOOSE_LIGHTS,
    "save": SAVE_AND_RESTORE,
    "restore": SAVE_AND_RESTORE,
    "percentage": {"get"},
}
# Options that must not be ignored, each with the commands that accept it. Any other command fails with a usage error.
REFUSED_UNLESS = {
    "pretend": EVERYDAY | {"list", "status", "history", "watch", "design", "decode", "chips", "groups"},
    "fade": EVERYDAY | {"color", "gain", "limit"},
    "all": COMMANDS.keys()
    - {"pin", "reload", "emulator", "design", "decode", "demo", "idle", "setup"}
    - {"pause", "resume", "pattern"},
    "json": COMMANDS.keys() - {"design", "top", "demo", "setup"},
}
