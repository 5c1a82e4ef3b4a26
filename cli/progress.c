#include "cli/report.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "system/system.h"

enum { WIDTH = 30, SLIDER = 5, TICKS_PER_SECOND = 10, QUIET_TICKS = 3 };

/* All but `done` are under the lock of standard error. */
static struct {
    const char *activity; /* NULL when there is nothing to show */
    uint64_t total;
    atomic_uint_least64_t done;
    uint32_t ticks;
    bool shown;
    hyb_job drawing;
} bar;

static void draw(void) {
    const uint64_t done = atomic_load(&bar.done);
    const double share = done < bar.total ? (double)done / (double)bar.total : 1;
    const uint32_t start = bar.total ? 0 : bar.ticks % WIDTH;
    const uint32_t end = bar.total ? (uint32_t)(share * (double)WIDTH) : start + SLIDER;
    char cells[WIDTH + 1] = {0};
    for (uint32_t i = 0; i < WIDTH; i++) cells[i] = i >= start && i < end ? '=' : ' ';
    fprintf(stderr, "\r%s [%s] ", bar.activity, cells);
    if (bar.total) fprintf(stderr, "%3.0f%% ", 100 * share);
    fprintf(stderr, "%us\033[K", (unsigned)(bar.ticks / TICKS_PER_SECOND));
    fflush(stderr);
    bar.shown = true;
}

static void *keep_drawing(void *unused) {
    while (nanosleep(&(struct timespec){0, 1000000000 / TICKS_PER_SECOND}, NULL) == 0) {
        flockfile(stderr);
        if (bar.activity && ++bar.ticks >= QUIET_TICKS) draw();
        funlockfile(stderr);
    }
    return unused;
}

/* The thread takes no signals, so that the main one decides when they may land. */
static void start_thread(void) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    hyb_job_start(&bar.drawing, keep_drawing, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void progress_start(const char *activity, uint64_t total) {
    if (!bar.drawing.running && !isatty(STDERR_FILENO)) return;
    flockfile(stderr);
    if (!bar.drawing.running) start_thread();
    bar.activity = activity;
    bar.total = total;
    atomic_store(&bar.done, 0);
    funlockfile(stderr);
}

void progress_advance(uint64_t amount) { atomic_fetch_add(&bar.done, amount); }

void progress_erase(void) {
    if (bar.shown) fputs("\r\033[K", stderr);
    bar.shown = false;
}

void progress_stop(void) {
    flockfile(stderr);
    progress_erase();
    fflush(stderr);
    bar.activity = NULL;
    funlockfile(stderr);
}
