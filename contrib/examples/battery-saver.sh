#!/bin/sh
# Dims the display while the battery is low. Run it once a minute, from cron or a timer.
# The gain is leased for 90 s, so the light comes back by itself if this stops running.
set -eu
battery=${BATTERY:-/sys/class/power_supply/BAT0}

light() {
    busctl call org.freedesktop.Backlight1 /org/freedesktop/Backlight1/light/display \
        org.freedesktop.Backlight1.Light "$@"
}

if [ "$(cat "$battery/status")" = Discharging ] && [ "$(cat "$battery/capacity")" -le 20 ]; then
    light SetGain sduu battery 0.5 1000 90
else
    light ClearGain su battery 1000
fi
