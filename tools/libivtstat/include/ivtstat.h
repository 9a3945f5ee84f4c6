/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Marks regions of a program for "ivtstat stat" and "ivtstat record":
 *
 *	ivtstat_begin("solve");
 *	...
 *	ivtstat_end("solve");
 *
 * Each call returns when the counters have been read. It does nothing unless the program is being
 * measured, needs no rights, leaves errno alone, and can be made from any thread.
 *
 * There is nothing to link. The functions are weak, so any number of files can include this one. For
 * Fortran's C binding, compile it as C: gfortran solver.f90 -x c ivtstat.h
 */
#ifndef IVTSTAT_H
#define IVTSTAT_H

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

void ivtstat_begin(const char *name);
void ivtstat_end(const char *name);

static void ivtstat_mark(const char *verb, const char *name)
{
	const char *words = getenv("IVTSTAT_MARKS");
	int saved_errno = errno, fd, result;
	struct sockaddr_un address;
	size_t length;
	socklen_t size;
	char line[512];

	if (!words || !name || strlen(words) >= sizeof(address.sun_path))
		return;

	/* The first word names a socket in the abstract namespace. */
	length = strcspn(words, " ");
	memset(&address, 0, sizeof(address));
	address.sun_family = AF_UNIX;
	memcpy(address.sun_path + 1, words, length);
	size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length);
	sprintf(line, "%.108s %.5s %.300s\n", words, verb, name);

	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd >= 0) {
		do
			result = connect(fd, (struct sockaddr *)&address, size);
		while (result < 0 && errno == EINTR);
		/* A new connection has room for the whole line, so only the answer can take time. */
		if (result == 0 && send(fd, line, strlen(line), MSG_NOSIGNAL) > 0)
			while (recv(fd, line, 1, 0) < 0 && errno == EINTR)
				continue;
		close(fd);
	}
	errno = saved_errno;
}

__attribute__((weak)) void ivtstat_begin(const char *name)
{
	ivtstat_mark("begin", name);
}

__attribute__((weak)) void ivtstat_end(const char *name)
{
	ivtstat_mark("end", name);
}

#ifdef __cplusplus
}
#endif

#endif
