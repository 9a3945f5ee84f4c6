// SPDX-License-Identifier: GPL-2.0
/*
 * Does what its arguments say. +NAME and -NAME are marks, a number is so many times 1,024 loads that go
 * to memory, "." is a pause of 50 ms, and "!" is a crash. After "*", four threads each do the rest.
 */
#include <pthread.h>
#include <signal.h>

#include "ivtstat.h"

static char lines[1024][64] __attribute__((aligned(64)));

static void *follow(void *words)
{
	for (char **word = words; *word; word++) {
		pthread_t threads[4];

		switch (**word) {
		case '+':
			ivtstat_begin(*word + 1);
			break;
		case '-':
			ivtstat_end(*word + 1);
			break;
		case '.':
			usleep(50000);
			break;
		case '!':
			raise(SIGKILL);
			break;
		case '*':
			for (int i = 0; i < 4; i++)
				pthread_create(&threads[i], NULL, follow, word + 1);
			for (int i = 0; i < 4; i++)
				pthread_join(threads[i], NULL);
			return NULL;
		default:
			for (int i = 1024 * atoi(*word); i > 0; i--)
				__asm__ volatile("movntdqa %0, %%xmm0" : : "m"(lines[i % 1024]) : "xmm0");
		}
	}
	return NULL;
}

int main(int count, char **words)
{
	memset(lines, count, sizeof(lines));
	follow(words + 1);
	return 0;
}
