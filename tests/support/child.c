#include "tests/support/child.h"

#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/stat.h>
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

static bool map_to_root(const char *path, unsigned id) {
    FILE *const file = fopen(path, "w");
    return file && fprintf(file, "0 %u 1", id) > 0 && fclose(file) == 0;
}

static bool enter_own_namespaces(void) {
    const unsigned user = geteuid(), group = getegid();
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return unshare(CLONE_NEWNS) == 0;
    FILE *const groups = fopen("/proc/self/setgroups", "w");
    return groups && fputs("deny", groups) >= 0 && fclose(groups) == 0 &&
           map_to_root("/proc/self/uid_map", user) && map_to_root("/proc/self/gid_map", group);
}

void child_mount_small_disk(void) {
    if (!enter_own_namespaces() || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mkdir("disk", 0777) != 0 || mount("tmpfs", "disk", "tmpfs", 0, "size=4m") != 0)
        child_skip();
}
