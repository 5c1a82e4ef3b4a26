/* What the machine allows. Most of this reads Linux's control groups, of either version. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format/bytes.h"
#include "system/system.h"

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

/* In version 1, memory.stat also knows of the groups above that a container cannot see. */
static uint64_t limit_of_group(const char *directory, bool version1) {
    if (!version1) return read_limit(directory, "memory.max", "");
    return min64(read_limit(directory, "memory.limit_in_bytes", ""),
                 read_limit(directory, "memory.stat", "hierarchical_memory_limit "));
}

static bool lists_memory(char *names) {
    for (const char *name; (name = strsep(&names, ",\n"));)
        if (strcmp(name, "memory") == 0) return true;
    return false;
}

/* A line is "NUMBER:CONTROLLERS:GROUP", with no controllers in version 2. */
static bool find_group(const char *root, bool version1, char group[PATH_MAX]) {
    FILE *const file = open_in(root, ABOUT_THREAD "cgroup");
    if (!file) return false;
    bool found = false;
    for (char line[PATH_MAX]; !found && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        char *const controllers = strsep(&rest, ":");
        found = rest && (version1 ? lists_memory(controllers) : !*controllers);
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
static uint64_t limit_in_mount(const char *root, const char *top, const char *place,
                               bool version1) {
    char group[PATH_MAX], directory[PATH_MAX];
    const size_t hidden = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (!find_group(root, version1, group) || strncmp(group, top, hidden) != 0) return NO_LIMIT;
    const char *const below = group + hidden;
    if ((*below && *below != '/') || strncmp(below, "/..", 3) == 0 ||
        (size_t)snprintf(directory, sizeof directory, "%s%s%s", root, place, below) >=
            sizeof directory)
        return NO_LIMIT;
    uint64_t limit = limit_of_group(directory, version1);
    for (char *slash; (slash = strrchr(directory + strlen(root) + strlen(place), '/'));) {
        *slash = '\0';
        limit = min64(limit, limit_of_group(directory, version1));
    }
    return limit;
}

/* A line is "ID PARENT DEVICE TOP PLACE ... - TYPE SOURCE OPTIONS". */
static uint64_t limit_in_line(const char *root, char *line) {
    char *tail = strstr(line, " - cgroup");
    if (!tail) return NO_LIMIT;
    *tail = '\0';
    tail += strlen(" - ");
    for (uint32_t field = 0; field < 3; field++) strsep(&line, " ");
    char *const top = strsep(&line, " "), *const place = strsep(&line, " ");
    const bool version1 = strcmp(strsep(&tail, " "), "cgroup") == 0;
    strsep(&tail, " ");
    if (!place || (version1 && !lists_memory(tail))) return NO_LIMIT;
    return limit_in_mount(root, unescaped(top), unescaped(place), version1);
}

uint64_t hyb_memory_limit(const char *root) {
    const long pages = sysconf(_SC_PHYS_PAGES);
    uint64_t limit = pages > 0 ? (uint64_t)pages * hyb_system_page() : NO_LIMIT;
    if (!HYB_LINUX && !*root) return limit;
    /* A container's own limit is here even where there is no /proc. */
    limit = min64(limit, read_limit(root, "sys/fs/cgroup/memory.max", ""));
    FILE *const mounts = open_in(root, ABOUT_THREAD "mountinfo");
    if (!mounts) return limit;
    for (char line[PATH_MAX]; fgets(line, sizeof line, mounts);)
        limit = min64(limit, limit_in_line(root, line));
    fclose(mounts);
    return limit;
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
