/* What the machine allows. Most of this reads Linux's control groups, of either version. */
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "format/bytes.h"
#include "system/system.h"

#if HYB_LINUX
#include <sys/sysinfo.h>
#endif

#define NO_LIMIT UINT64_MAX

/* Not /proc/self, which says nothing true once the main thread has ended. */
#define ABOUT_THREAD "proc/thread-self/"

static FILE *open_in(const char *directory, const char *name) {
    char path[PATH_MAX];
    const size_t size = (size_t)snprintf(path, sizeof path, "%s/%s", directory, name);
    return size < sizeof path ? fopen(path, "re") : NULL;
}

/* The number on the line that starts with `key`. A group with no limit says "max". */
static uint64_t read_limit(const char *directory, const char *name, const char *key) {
    FILE *const file = open_in(directory, name);
    if (!file) return NO_LIMIT;
    uint64_t limit = 0;
    for (char line[128]; !limit && fgets(line, sizeof line, file);)
        if (strncmp(line, key, strlen(key)) == 0) limit = strtoull(line + strlen(key), NULL, 10);
    fclose(file);
    return limit ? limit : NO_LIMIT;
}

/* What one controller limits, and how to read that from a group's directory. */
typedef struct {
    const char *name;
    uint64_t (*limit_of_group)(const char *directory, bool version1);
} controller;

/* In version 1, memory.stat also knows of the groups above that a container cannot see. */
static uint64_t memory_of_group(const char *directory, bool version1) {
    if (!version1) return read_limit(directory, "memory.max", "");
    return min64(read_limit(directory, "memory.limit_in_bytes", ""),
                 read_limit(directory, "memory.stat", "hierarchical_memory_limit "));
}

static uint64_t tasks_left_in_group(const char *directory, bool version1) {
    (void)version1;
    const uint64_t most = read_limit(directory, "pids.max", "");
    return most == NO_LIMIT ? most : most - min64(read_limit(directory, "pids.current", ""), most);
}

static bool is_listed(const controller *c, char *names) {
    for (const char *name; (name = strsep(&names, ",\n"));)
        if (strcmp(name, c->name) == 0) return true;
    return false;
}

/* A line is "NUMBER:CONTROLLERS:GROUP", with no controllers in version 2. */
static bool find_group(const controller *c, const char *root, bool version1, char group[PATH_MAX]) {
    FILE *const file = open_in(root, ABOUT_THREAD "cgroup");
    if (!file) return false;
    bool found = false;
    for (char line[PATH_MAX]; !found && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        char *const controllers = strsep(&rest, ":");
        found = rest && (version1 ? is_listed(c, controllers) : !*controllers);
        if (found) snprintf(group, PATH_MAX, "%.*s", (int)strcspn(rest, "\n"), rest);
    }
    fclose(file);
    return found;
}

/* mountinfo writes a space or a backslash as a backslash and three octal digits. */
static const char *unescaped(char *path) {
    char *to = path;
    for (const char *from = path; *from; to++) {
        const bool escape = from[0] == '\\' && strspn(from + 1, "01234567") >= 3;
        *to = (char)(escape ? (from[1] - '0') * 64 + (from[2] - '0') * 8 + (from[3] - '0') : *from);
        from += escape ? 4 : 1;
    }
    *to = '\0';
    return path;
}

/* The mount at `place` shows the groups from `top` down, among which ours may not be. */
static uint64_t limit_in_mount(const controller *c, const char *root, const char *top,
                               const char *place, bool version1) {
    char group[PATH_MAX], directory[PATH_MAX];
    const size_t hidden = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (!find_group(c, root, version1, group) || strncmp(group, top, hidden) != 0) return NO_LIMIT;
    const char *const below = group + hidden;
    if ((*below && *below != '/') || strncmp(below, "/..", 3) == 0 ||
        (size_t)snprintf(directory, sizeof directory, "%s%s%s", root, place, below) >=
            sizeof directory)
        return NO_LIMIT;
    uint64_t limit = c->limit_of_group(directory, version1);
    for (char *slash; (slash = strrchr(directory + strlen(root) + strlen(place), '/'));) {
        *slash = '\0';
        limit = min64(limit, c->limit_of_group(directory, version1));
    }
    return limit;
}

/* A line is "ID PARENT DEVICE TOP PLACE ... - TYPE SOURCE OPTIONS". */
static uint64_t limit_in_line(const controller *c, const char *root, char *line) {
    char *tail = strstr(line, " - cgroup");
    if (!tail) return NO_LIMIT;
    *tail = '\0';
    tail += strlen(" - ");
    for (uint32_t field = 0; field < 3; field++) strsep(&line, " ");
    char *const top = strsep(&line, " "), *const place = strsep(&line, " ");
    const bool version1 = strcmp(strsep(&tail, " "), "cgroup") == 0;
    strsep(&tail, " ");
    if (!place || (version1 && !is_listed(c, tail))) return NO_LIMIT;
    return limit_in_mount(c, root, unescaped(top), unescaped(place), version1);
}

static uint64_t least_limit(const controller *c, const char *root) {
    char container[PATH_MAX];
    if (!HYB_LINUX && !*root) return NO_LIMIT;
    /* A container's own limit is here even where there is no /proc. */
    snprintf(container, sizeof container, "%s/sys/fs/cgroup", root);
    uint64_t limit = c->limit_of_group(container, false);
    FILE *const mounts = open_in(root, ABOUT_THREAD "mountinfo");
    if (!mounts) return limit;
    for (char line[PATH_MAX]; fgets(line, sizeof line, mounts);)
        limit = min64(limit, limit_in_line(c, root, line));
    fclose(mounts);
    return limit;
}

uint64_t hyb_memory_limit(const char *root) {
    const long pages = sysconf(_SC_PHYS_PAGES);
    return min64(pages > 0 ? (uint64_t)pages * hyb_system_page() : NO_LIMIT,
                 least_limit(&(controller){"memory", memory_of_group}, root));
}

uint64_t hyb_tasks_left(const char *root) {
    return least_limit(&(controller){"pids", tasks_left_in_group}, root);
}

static uint64_t own_limit(uint8_t resource) {
    struct rlimit limit;
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ? NO_LIMIT
                                                                               : limit.rlim_cur;
}

/* RLIMIT_NPROC counts the user's threads, which no call gives. All the system's are no fewer. */
static uint64_t threads_in_use(void) {
#if HYB_LINUX
    struct sysinfo about;
    if (sysinfo(&about) == 0) return about.procs;
#endif
    return 0;
}

/* Finding the control groups takes as long as many queries, so their answer is kept for a second.
 */
static uint64_t tasks_left_lately(void) {
    static atomic_uint_least64_t left, second;
    const uint64_t now = hyb_nanoseconds() / 1000000000 + 1;
    if (second != now) {
        left = hyb_tasks_left("");
        second = now;
    }
    return left;
}

/* A thread may get a heap of its own from malloc, which takes 64 MiB of addresses for good. */
uint32_t hyb_spare_threads(void) {
    enum { LEFT_FOR_OTHERS = 256 };
    if (own_limit(RLIMIT_AS) != NO_LIMIT || own_limit(RLIMIT_DATA) != NO_LIMIT) return 0;
    const uint64_t allowed = own_limit(RLIMIT_NPROC);
    const uint64_t left = min64(allowed - min64(threads_in_use(), allowed), tasks_left_lately());
    return (uint32_t)min64(left - min64(left, LEFT_FOR_OTHERS), MOST_SPARE_THREADS);
}

uint32_t hyb_core_count(void) {
#if HYB_LINUX
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0) return (uint32_t)CPU_COUNT(&cores);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (uint32_t)online : 1;
}

const hyb_thresholds *hyb_threshold(void) {
    static const hyb_thresholds usual = {.small_payload =
                                             64 << 20, /* less than a header's offset can reach */
                                         .cache_in_memory = 32 << 20,
                                         .wide_suffixes = INT32_MAX,
                                         .least_map = (size_t)1 << (sizeof(size_t) > 4 ? 33 : 26),
                                         .sorted_in_memory = 1 << 20};
    return &usual;
}
