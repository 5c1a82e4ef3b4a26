#include "tests/support/child.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SKIPPED = 77 };

void child_fail(int line) {
    fprintf(stderr, "line %d: %s\n", line, failure.message);
    _exit(1);
}

void child_skip(void) { _exit(SKIPPED); }

void in_child(void (*work)(void)) {
    static const int caught_by_cmocka[] = {SIGBUS, SIGSEGV, SIGFPE, SIGILL, SIGSYS};
    const pid_t child = fork();
    if (child == 0) {
        for (size_t i = 0; i < COUNT_OF(caught_by_cmocka); i++)
            signal(caught_by_cmocka[i], SIG_DFL);
        work();
        _exit(0);
    }
    int ending = -1;
    assert_true(child > 0 && waitpid(child, &ending, 0) == child);
    if (WIFEXITED(ending) && WEXITSTATUS(ending) == SKIPPED) skip();
    assert_int_equal(ending, 0);
}
