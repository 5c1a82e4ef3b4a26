#include "cli/signals.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/report.h"

static const char *program;
static char suspects[1024];
static const char *last_mapped;

/* No command has more open at once than the first that it names and the latest. */
static const char *first_catalog, *latest_catalog;

#define SHRANK ": damaged: the file shrank while it was being read, or its disk failed"

static void handle(int number, void (*handler)(int)) {
    sigaction(number, &(struct sigaction){.sa_handler = handler}, NULL);
}

static void say(const char *text) {
    if (write(STDERR_FILENO, text, strlen(text)) < 0) return;
}

static void die_of(int number) {
    hyb_temporaries_abandon();
    handle(number, SIG_DFL);
    raise(number);
}

/* Returns only on a system that cannot do it. */
static void start_afresh(int number) {
    const char digits[] = {(char)('0' + number / 10), (char)('0' + number % 10), '\0'};
    execlp(program, program, AFTER_CRASH, digits, suspects, first_catalog, latest_catalog,
           (char *)NULL);
}

static void on_crash(int number, siginfo_t *about, void *context) {
    (void)context;
    if (about->si_code == SI_USER && about->si_pid != getpid()) die_of(number);
    hyb_temporaries_abandon();
    if (first_catalog) start_afresh(number);
    say("hybmap: ");
    say(first_catalog ? "crashed with a catalog open, which may be damaged; run catalog check"
                      : suspects);
    say(first_catalog ? "\n" : SHRANK "\n");
    _exit(EXIT_DAMAGED);
}

static void catch_crash(int number) {
    const struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_NODEFER};
    sigaction(number, &action, NULL);
}

/* A damaged index can only have raised a bus error. */
static bool is_to_blame(const char *catalog, int number) {
    return hyb_catalog_check(catalog, NULL, NULL, &library_error) == HYB_ERROR_DAMAGED &&
           (number == SIGBUS || hyb_error_cause(&library_error) == HYB_CAUSE_DATABASE);
}

int signals_explain_crash(char *const *words) {
    if (!words[0] || !words[1]) return EXIT_USAGE;
    const int number = (int)strtol(words[0], NULL, 10);
    const char *const mapped = words[1];
    for (char *const *catalog = words + 2; *catalog; catalog++) {
        report(0, "%s: checking it, since the command has crashed: %s", *catalog,
               strsignal(number));
        if (!is_to_blame(*catalog, number)) continue;
        report_error(&library_error);
        return exit_status;
    }
    if (number == SIGBUS && *mapped) {
        report_escaped(EXIT_DAMAGED, mapped, SHRANK);
    } else {
        report(EXIT_FAILED, "found no damage that explains the crash");
        die_of(number);
    }
    return exit_status;
}

void signals_install(const char *first_argument) {
    static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        struct sigaction inherited; /* one that nohup or a shell has turned off stays off */
        if (sigaction(interrupts[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            handle(interrupts[i], die_of);
    }
    handle(SIGXFSZ, SIG_IGN);
    program = hyb_own_program(first_argument);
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
    catch_crash(SIGBUS);
}

void signals_note_catalog(const char *path) {
    static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};
    if (!first_catalog) first_catalog = path;
    latest_catalog = path == first_catalog ? NULL : path;
    for (size_t i = 0; i < COUNT_OF(crashes); i++) catch_crash(crashes[i]);
}
