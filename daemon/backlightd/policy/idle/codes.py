"""The numbers of linux/input-event-codes.h that this policy uses. python-evdev has them too, but is optional."""

EV_SYN, EV_KEY, EV_REL, EV_ABS, EV_SW = 0, 1, 2, 3, 5
SYN_REPORT, SYN_DROPPED = 0, 3
KEY_UP, KEY_DOWN = 0, 1  # The values of a key's event. The third, 2, is a repeat.

ABS_X, ABS_Y, ABS_Z, ABS_RX, ABS_RY, ABS_RZ = range(6)
ABS_MISC = 0x28
ABS_MT_SLOT = 0x2F  # Every axis above this one has a value for each finger's slot.
ABS_MT_POSITION_X = 0x35
ABS_MT_TRACKING_ID = 0x39

KEY_WAKEUP = 143
POWER_KEYS = frozenset({116, 142, 205, 0x164})  # KEY_POWER, KEY_SLEEP, KEY_SUSPEND and KEY_POWER2.
# The kind of light that each of these keys is for, and its direction. 0 toggles.
LIGHT_KEYS = {
    224: ("display", -1),  # KEY_BRIGHTNESSDOWN
    225: ("display", 1),  # KEY_BRIGHTNESSUP
    228: ("keyboard", 0),  # KEY_KBDILLUMTOGGLE
    229: ("keyboard", -1),  # KEY_KBDILLUMDOWN
    230: ("keyboard", 1),  # KEY_KBDILLUMUP
}

BTN_TOUCH = 0x14A
# BTN_TOOL_PEN to BTN_TOOL_AIRBRUSH, BTN_TOOL_MOUSE and BTN_TOOL_LENS. Such a key is down while the tool hovers.
PEN_TOOLS = frozenset({*range(0x140, 0x145), 0x146, 0x147})

SW_LID, SW_LINEOUT_INSERT, SW_VIDEOOUT_INSERT = 0, 6, 8

INPUT_PROP_ACCELEROMETER = 6

BUS_CEC = 0x1E  # From linux/input.h.
