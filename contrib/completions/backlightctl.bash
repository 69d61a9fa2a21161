# Made by `contrib/run generate`.
_backlightctl() {
    local current=${COMP_WORDS[COMP_CWORD]} words
    case ${COMP_WORDS[COMP_CWORD - 1]} in
    -d|--device) words=$(backlightctl -lm 2>/dev/null | cut -d, -f1) ;;
    -c|--class) words='backlight leds' ;;
    --bus) words='system session' ;;
    design) words='rbias cpwm blink battery' ;;
    *)
        case $current in
        -*) words='--list --device --class --all --pretend --percentage --min-value --exponent --save --restore --quiet --machine-readable --fade --json --bus --version --help' ;;
        *) words='info list status groups get max set on off toggle gain limit history pause resume watch top setup doctor color blink flash pattern auto idle icon pin chips reset reload emulator design selftest decode demo help' ;;
        esac
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -F _backlightctl backlightctl
