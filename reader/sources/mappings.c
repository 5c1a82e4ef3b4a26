#include "reader/sources/mappings.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "format/error.h"

/* The call that failed may have given back a few mappings since. */
enum { GIVEN_BACK = 8 };

/* These do without stdio, which would need memory. Both give 0 if there is no such file. */
static uint64_t number_in(const char *path) {
    char text[32] = "";
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return 0;
    const ssize_t size = read(file, text, sizeof text - 1);
    close(file);
    return size > 0 ? strtoull(text, NULL, 10) : 0;
}

static uint64_t lines_in(const char *path) {
    char text[4096];
    uint64_t lines = 0;
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return 0;
    for (ssize_t size; (size = read(file, text, sizeof text)) > 0;)
        for (ssize_t i = 0; i < size; i++) lines += text[i] == '\n';
    close(file);
    return lines;
}

hyb_status hyb_explain_mapping_limit(hyb_status status, const char *name, hyb_error *error) {
    if (status != HYB_ERROR_MEMORY || !error) return status;
    const uint64_t limit = number_in("/proc/sys/vm/max_map_count");
    if (!limit || lines_in("/proc/thread-self/maps") + GIVEN_BACK < limit) return status;
    return FAIL(error, status, name,
                "cannot map: the process has the %" PRIu64 " mappings that vm.max_map_count allows",
                limit);
}
