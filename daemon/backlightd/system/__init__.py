"""The rest of a Linux system: systemd, logind and the kernel's LED class."""
