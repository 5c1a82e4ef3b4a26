/* The files from which a limit on memory is read. The input is their contents, with a zero byte
 * after each. Whatever they say, they can only lower the machine's own limit. */
#include <sys/stat.h>

#include "fuzz/harness.h"
#include "system/system.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const folders[] = {"proc", "proc/thread-self", "top", "top/job"};
    static const char *const files[] = {"proc/thread-self/cgroup", "proc/thread-self/mountinfo",
                                        "top/job/memory.max", "top/memory.limit_in_bytes",
                                        "top/job/memory.stat"};
    static uint64_t machine;
    if (!machine) {
        machine = hyb_memory_limit(scratch_path(""));
        for (size_t i = 0; i < COUNT_OF(folders); i++)
            REQUIRE(mkdir(scratch_path(folders[i]), 0777) == 0);
    }
    for (size_t i = 0, at = 0; i < COUNT_OF(files); i++) {
        const size_t length = strnlen((const char *)data + at, size - at);
        write_scratch(scratch_path(files[i]), data + at, length);
        at = (size_t)min64(at + length + 1, size);
    }
    const uint64_t limit = hyb_memory_limit(scratch_path(""));
    REQUIRE(limit > 0 && limit <= machine);
    return 0;
}
