/*
 * Shows a pattern for as long as this program runs, as a pairing screen would.
 *
 *     cc pattern.c -o pattern $(pkg-config --cflags --libs libsystemd)
 *     ./pattern pairing
 */
#include <stdio.h>
#include <string.h>
#include <systemd/sd-bus.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	__attribute__((cleanup(sd_bus_error_free))) sd_bus_error error = SD_BUS_ERROR_NULL;
	__attribute__((cleanup(sd_bus_flush_close_unrefp))) sd_bus *bus = NULL;
	int result;

	if (argc != 2) {
		fprintf(stderr, "usage: %s PATTERN\n", argv[0]);
		return 2;
	}

	result = sd_bus_open_system(&bus);
	if (result < 0) {
		fprintf(stderr, "cannot reach the system bus: %s\n", strerror(-result));
		return 1;
	}

	/* With the option "owned", the daemon ends the pattern when this program ends, even by a crash. */
	result = sd_bus_call_method(bus, "org.freedesktop.Backlight1", "/org/freedesktop/Backlight1",
				    "org.freedesktop.Backlight1.Manager", "SetPattern", &error, NULL,
				    "sba{sv}", argv[1], 1, 1, "owned", "b", 1);
	if (result < 0) {
		fprintf(stderr, "%s\n", error.message);
		return 1;
	}

	pause();
	return 0;
}
