// SPDX-License-Identifier: GPL-2.0
/* Begins and ends a region as often as its argument says, for ivtstat or else for likwid. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef LIKWID_PERFMON
#include <likwid-marker.h>
#define begin LIKWID_MARKER_START
#define end LIKWID_MARKER_STOP
#else
#include "ivtstat.h"
#define LIKWID_MARKER_INIT
#define LIKWID_MARKER_CLOSE
#define begin ivtstat_begin
#define end ivtstat_end
#endif

static long nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000L + now.tv_nsec;
}

int main(int count, char **words)
{
	LIKWID_MARKER_INIT;
	/* The first call sets things up. */
	begin("first");
	end("first");
	long start = nanoseconds();

	for (int calls = atoi(words[count - 1]); calls > 0; calls--) {
		begin("region");
		end("region");
	}
	long took = nanoseconds() - start;

	LIKWID_MARKER_CLOSE;
	fprintf(fopen("took", "w"), "%ld\n", took);
	return 0;
}
