#!/bin/sh
# Usage: cabc-play.sh VIDEO [OUTPUT...]. Plays a video on the framebuffer, with a content-adaptive backlight.
# OUTPUT is another output for ffmpeg. SIZE is the panel's.
set -eu
video=$1
shift
[ $# -gt 0 ] || set -- -pix_fmt bgra -f fbdev /dev/fb0
size=${SIZE:-800x480}

# -re paces the first stage, so that no frames queue up behind the filter and fall out of step with the light.
ffmpeg -nostdin -loglevel error -re -i "$video" -s "$size" -r 30 -pix_fmt rgb24 -f rawvideo - |
    backlight-cabc --mode moving --source - --size "$size" --fps 30 |
    ffmpeg -loglevel error -f rawvideo -pix_fmt rgb24 -s "$size" -r 30 -i - "$@"
