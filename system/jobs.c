/* Work on other threads, and stopping work on this one. */
#include <time.h>

#include "format/error.h"
#include "system/system.h"

bool hyb_job_start(hyb_job *job, void *(*work)(void *), void *argument) {
    enum { STACK_BYTES = 1 << 20 }; /* musl would give 128 KiB, and glibc reserves 8 MiB */
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    job->running = pthread_create(&job->thread, &attributes, work, argument) == 0;
    pthread_attr_destroy(&attributes);
    return job->running;
}

void hyb_job_wait(hyb_job *job) {
    if (job->running) pthread_join(job->thread, NULL);
    job->running = false;
}

uint64_t hyb_nanoseconds(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static _Thread_local const volatile uint8_t *cancel_flag;

const volatile uint8_t *hyb_cancel_when(const volatile uint8_t *flag) {
    const volatile uint8_t *const before = cancel_flag;
    cancel_flag = flag;
    return before;
}

hyb_status hyb_unless_cancelled(const char *name, hyb_error *error) {
    return cancel_flag && __atomic_load_n(cancel_flag, __ATOMIC_RELAXED)
               ? FAIL(error, HYB_ERROR_CANCELLED, name, "cancelled")
               : HYB_OK;
}
