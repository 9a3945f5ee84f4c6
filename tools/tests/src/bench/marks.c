// SPDX-License-Identifier: GPL-2.0
/* Begins and ends a region as often as its argument says, for ivtstat or else for likwid. */
#include <stdlib.h>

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

int main(int count, char **words)
{
	LIKWID_MARKER_INIT;
	for (int calls = atoi(words[count - 1]); calls > 0; calls--) {
		begin("region");
		end("region");
	}
	LIKWID_MARKER_CLOSE;
	return 0;
}
