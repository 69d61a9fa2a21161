#!/bin/sh
# Run once with sh, in a GNOME or Phosh session. It binds the brightness keys, and keeps your other shortcuts.
set -eu
schema=org.gnome.settings-daemon.plugins.media-keys

bind() {
    path=/org/gnome/settings-daemon/plugins/media-keys/custom-keybindings/backlight-$1/
    gsettings set $schema "screen-brightness-$1-static" "['']" 2>/dev/null ||
        gsettings set org.gnome.shell.keybindings "screen-brightness-$1" "[]" # Frees the key.
    gsettings set "$schema.custom-keybinding:$path" name "Backlight $1"
    gsettings set "$schema.custom-keybinding:$path" binding "$2"
    gsettings set "$schema.custom-keybinding:$path" command "$3"
    paths=$(gsettings get $schema custom-keybindings)
    case $paths in
    *"$path"*) ;;
    *"[]") gsettings set $schema custom-keybindings "['$path']" ;;
    *) gsettings set $schema custom-keybindings "${paths%]}, '$path']" ;;
    esac
}

bind up XF86MonBrightnessUp "backlightctl -q --fade 100ms set +5%"
bind down XF86MonBrightnessDown "backlightctl -q --fade 100ms set 5%-"
echo "Log out and in again for the keys to take effect."
