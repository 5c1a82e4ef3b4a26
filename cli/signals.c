#include "cli/signals.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli/escape.h"
#include "cli/report.h"

static _Atomic(const char *) unfinished;
static char suspects[1024], catalog[512];
static const char *last_mapped;

static void handle(int number, void (*handler)(int)) {
    sigaction(number, &(struct sigaction){.sa_handler = handler}, NULL);
}

static void say(const char *text) {
    if (write(STDERR_FILENO, text, strlen(text)) < 0) return;
}

static void on_crash(int number) {
    (void)number;
    if (unfinished) unlink(unfinished);
    say("hybmap: ");
    if (catalog[0]) {
        say(catalog);
        say(": damaged: data.mdb is wrecked, or a file shrank while it was read; run catalog "
            "check\n");
    } else {
        say(suspects);
        say(": damaged: the file shrank while it was being read, or its disk failed\n");
    }
    _exit(EXIT_DAMAGED);
}

static void on_interrupt(int number) {
    if (unfinished) unlink(unfinished);
    handle(number, SIG_DFL);
    raise(number);
}

void signals_install(void) {
    static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        struct sigaction inherited; /* one that nohup or a shell has turned off stays off */
        if (sigaction(interrupts[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            handle(interrupts[i], on_interrupt);
    }
    handle(SIGXFSZ, SIG_IGN);
}

/* A handler cannot escape text, so that is done beforehand. */
static void append_escaped(char *buffer, size_t size, const char *path) {
    const size_t used = strlen(buffer);
    FILE *const stream = used + 2 < size ? fmemopen(buffer + used, size - used - 1, "w") : NULL;
    if (!stream) return;
    if (used) fputs(" or ", stream);
    print_escaped(stream, path);
    fclose(stream);
}

void signals_note_mapped(const char *path) {
    if (path != last_mapped) append_escaped(suspects, sizeof suspects, path);
    last_mapped = path;
    handle(SIGBUS, on_crash);
}

void signals_note_catalog(const char *path) {
    static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};
    append_escaped(catalog, sizeof catalog, path);
    for (size_t i = 0; i < COUNT_OF(crashes); i++) handle(crashes[i], on_crash);
}

void signals_delete_on_exit(const char *path) { unfinished = path; }
