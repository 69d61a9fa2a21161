#compdef backlightctl
# Made by `contrib/run generate`.
_arguments -s \
    '-l[list the lights, instead of running any command]' \
    '--list[list the lights, instead of running any command]' \
    '-d[choose lights by name, group or glob, as in logo,keys]:NAME:{compadd -- $(backlightctl -lm 2>/dev/null | cut -d, -f1)}' \
    '--device[choose lights by name, group or glob, as in logo,keys]:NAME:{compadd -- $(backlightctl -lm 2>/dev/null | cut -d, -f1)}' \
    '-c[choose only among displays]:CLASS:(backlight leds)' \
    '--class[choose only among displays]:CLASS:(backlight leds)' \
    '-a[act on every light that -d and -c match; without this, a glob or a class gives its first light]' \
    '--all[act on every light that -d and -c match; without this, a glob or a class gives its first light]' \
    '-p[print the result, but change nothing]' \
    '--pretend[print the result, but change nothing]' \
    '-P[make get print a percentage]' \
    '--percentage[make get print a percentage]' \
    '-n[make set stop at this level or percentage; -n alone stops at level 1]' \
    '--min-value[make set stop at this level or percentage; -n alone stops at level 1]' \
    '-e[ignored, and taken only so that brightnessctls key bindings work]' \
    '--exponent[ignored, and taken only so that brightnessctls key bindings work]' \
    '-s[save the brightness before the command runs; it is kept until logout]' \
    '--save[save the brightness before the command runs; it is kept until logout]' \
    '-r[go back to the brightness that --save saved]' \
    '--restore[go back to the brightness that --save saved]' \
    '-q[print nothing after a change]' \
    '--quiet[print nothing after a change]' \
    '-m[print name,class,level,percent,max]' \
    '--machine-readable[print name,class,level,percent,max]' \
    '--fade[make the change over this time, as in 300ms]:TIME:' \
    '--json[print JSON]' \
    '--bus[reach the daemon on this bus; system]:BUS:(system session)' \
    '-V[show the version]' \
    '--version[show the version]' \
    '-h[show this help]' \
    '--help[show this help]' \
    '1:command:((info\:"show the light" list\:"show every light, as --list does" status\:"print one line for each light, and why it is dark" groups\:"list the groups of lights" get\:"print the lights level" max\:"print the lights highest level" set\:"set the light; 12" on\:"wake the light; undo off and idle dimming" off\:"turn the light off, and remember its brightness" toggle\:"turn a dark light on, or a lit one off" gain\:"dim for a while without changing the brightness" limit\:"cap the light for a while, and leave a dimmer one alone" history\:"list what has changed, who did it and why" pause\:"pause a policy, such as schedule" resume\:"end a policys pause" watch\:"print a line for each change" top\:"show a live picture of the lights" setup\:"find this machines panel, write a config, and start the service" doctor\:"check the setup, and say how to mend it" color\:"print or set an RGB lights colour" blink\:"print, start or stop blinking" flash\:"flash a few times, then go on as before" pattern\:"list the patterns of the status LEDs, or turn one on or off" auto\:"print, resume or pause following the ambient light" idle\:"show, change, pause or resume idle dimming" icon\:"print or set an NCP5612s glow while dark" pin\:"list, read or set pins" chips\:"show the chips, with estimated power" reset\:"reset a chip, then send its lights levels again" reload\:"have the daemon reread its config" emulator\:"show an emulated chip, or inject a fault" design\:"work out part values; rbias, cpwm, resistor, blink, battery" selftest\:"test a new boards lights and buttons" decode\:"read a logic analysers capture as the chip would" demo\:"try it all, or your own config, on emulated chips" help\:"show the help, as --help does"))' \
    '*:value:'
