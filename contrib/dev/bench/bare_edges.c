/* Usage: bare_edges FD EDGES TIMES. Prints the nanoseconds of each run of edges: an ioctl and a clock reading each. */
#include <stdio.h>
#include <stdlib.h>

#include <linux/gpio.h>
#include <sys/ioctl.h>
#include <time.h>

int main(int argc, char **argv)
{
	if (argc != 4)
		return 2;
	int fd = atoi(argv[1]), edges = atoi(argv[2]);

	for (int times = atoi(argv[3]); times; times--) {
		struct timespec start, end = { 0 };

		clock_gettime(CLOCK_MONOTONIC, &start);
		for (int edge = 0; edge < edges; edge++) {
			struct gpio_v2_line_values values = { .bits = edge & 1, .mask = 1 };

			if (ioctl(fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) < 0)
				return 1;
			clock_gettime(CLOCK_MONOTONIC, &end);
		}
		printf("%lld\n", (end.tv_sec - start.tv_sec) * 1000000000LL + end.tv_nsec - start.tv_nsec);
	}
	return 0;
}
