/*
 * burst.h on a virtual clock and line that behave as VirtualClock and EmulatedLine do. Each line of input is a
 * train, and each line of output is its verdict, its end, the time after it, and (time, level) for each ioctl.
 */
#include <errno.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>

static long long time_ns, read_cost_ns, stall_ns, edges[256][2];
static int edge_count, stall_edge, stall_is_before, failing_edge;

static int virtual_clock(clockid_t clock, struct timespec *now)
{
	if (clock != CLOCK_MONOTONIC)
		abort();
	time_ns += read_cost_ns;
	*now = (struct timespec){ .tv_sec = time_ns / 1000000000, .tv_nsec = time_ns % 1000000000 };
	return 0;
}

static int virtual_line(int fd, unsigned long request, const struct gpio_v2_line_values *values)
{
	long long held_ns = edge_count == stall_edge ? read_cost_ns + stall_ns : 0;

	if (fd != 7 || request != 0xC010B40F || values->mask != 1)
		abort();
	if (edge_count == failing_edge)
		return errno = ENODEV, -1;
	time_ns += read_cost_ns;
	edges[edge_count][0] = time_ns + (stall_is_before ? held_ns : 0);
	edges[edge_count++][1] = values->bits;
	time_ns += held_ns;
	return 0;
}

#undef clock_gettime
#undef ioctl
#define clock_gettime virtual_clock
#define ioctl virtual_line
#include "burst.h"

_Static_assert(sizeof(time_t) * 8 == EXPECTED_TIME_BITS, "this build is not what it is meant to test");

int main(void)
{
	struct train train = { .fd = 7 };

	while (scanf("%lld %lld %lld %d %d %d %d %d %d %lld %lld %lld %lld", &time_ns, &read_cost_ns, &stall_ns,
		     &stall_edge, &stall_is_before, &failing_edge, &train.count, &train.wake, &train.dry,
		     &train.shortest_ns, &train.longest_low_ns, &train.longest_high_ns, &train.wake_ns) == 13) {
		int64_t end_ns = 0;

		edge_count = 0;
		printf("%d", send_train(&train, &end_ns));
		printf(" %lld %lld", (long long)end_ns, time_ns);
		for (int edge = 0; edge < edge_count; edge++)
			printf(" %lld %lld", edges[edge][0], edges[edge][1]);
		puts("");
		fflush(stdout);
	}
	return 0;
}
