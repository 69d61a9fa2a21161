"""What each level must give, typed in apart from both the drivers and the emulators."""

CAT3649_MA = [0, 0.4, 1.2, 2.0, 2.7, 3.6, 4.3, 5.1, 5.9, 6.7, 7.5, 8.3, 9.1, 9.9, 10.7, 11.5, 12.3]
CAT3649_MA += [13.0, 13.8, 14.6, 15.3, 16.2, 17.0, 17.8, 18.6, 19.4, 20.2, 21.0, 21.8, 22.6, 23.4, 24.2, 25.0]
NCP5612_MA = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 19, 22, 25, 28, 31]
N64L1603_MA = [20 * level / 256 for level in range(257)]

# For the lights of boards.THREE_CHIPS: the chip, the current at each level, and the outputs lit and unlit.
THREE_LIGHTS = {
    "display": ("panel", CAT3649_MA, 6, 0),
    "keyboard": ("keys", NCP5612_MA, 2, 0),
    "logo": ("dimmer", N64L1603_MA, 4, 12),
}


def lightness(current_ma, top_ma):
    share = current_ma / top_ma
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share
