#!/bin/sh
# Run once with sh, in an Xfce session. It takes the brightness keys from the power manager, and binds them.
set -eu
xfconf-query -c xfce4-power-manager -p /xfce4-power-manager/handle-brightness-keys -n -t bool -s false

bind() { xfconf-query -c xfce4-keyboard-shortcuts -p "/commands/custom/$1" -n -t string -s "$2"; }

bind XF86MonBrightnessUp "backlightctl -q --fade 100ms set +5%"
bind XF86MonBrightnessDown "backlightctl -q --fade 100ms set 5%-"
