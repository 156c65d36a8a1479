/* Preload it to step one process's wall clock, by the seconds in the file that CLOCK_STEP names.
 *
 * As under the kernel's own step, a wait that is under way lasts until the new clock reaches its
 * deadline. libfaketime leaves such a wait as it was, and so hides what this is there to show.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

static volatile long *step;
static int (*real_time)(clockid_t, struct timespec *);
static int (*real_wait)(pthread_cond_t *, pthread_mutex_t *, const struct timespec *);

static void prepare(void) {
  if (real_time) return;
  step = mmap(0, sizeof(long), PROT_READ, MAP_SHARED, open(getenv("CLOCK_STEP"), O_RDONLY), 0);
  real_wait = dlvsym(RTLD_NEXT, "pthread_cond_timedwait", "GLIBC_2.3.2");
  if (!real_wait) real_wait = dlsym(RTLD_NEXT, "pthread_cond_timedwait");
  real_time = dlsym(RTLD_NEXT, "clock_gettime");
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  prepare();
  int result = real_time(clock, time);
  if (clock == CLOCK_REALTIME) time->tv_sec += *step;
  return result;
}

int pthread_cond_timedwait(pthread_cond_t *event, pthread_mutex_t *lock, const struct timespec *end) {
  prepare();
  if (end->tv_sec < 1000000000) return real_wait(event, lock, end); /* on the steady clock */
  for (;;) {
    long before = *step;
    struct timespec real_end = {end->tv_sec - before, end->tv_nsec};
    int result = real_wait(event, lock, &real_end);
    if (result != ETIMEDOUT || *step == before) return result;
  }
}
