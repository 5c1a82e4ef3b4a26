/* Mapped memory, and advice about it. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "format/bytes.h"
#include "format/error.h"
#include "system/system.h"

#if HYB_LINUX
#define UNCOUNTED MAP_NORESERVE
#define FAULTS_OF RUSAGE_THREAD
#define ADVISE_LINUX(start, size, advice) madvise((void *)(start), size, advice)
#else
#define UNCOUNTED 0
#define FAULTS_OF RUSAGE_SELF
#define ADVISE_LINUX(start, size, advice) ((void)(start), (void)(size))
#endif

size_t hyb_system_page(void) { return (size_t)sysconf(_SC_PAGESIZE); }

static void *map_zeros(void *at, size_t size, int access, int flags) {
    void *const range =
        mmap(at, size, access, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0) | flags, -1, 0);
    return range == MAP_FAILED ? NULL : range;
}

void *hyb_reserve_addresses(void *at, size_t size) {
    void *const range = map_zeros(at, size, PROT_READ, UNCOUNTED);
    if (range) ADVISE_LINUX(range, size, MADV_NOHUGEPAGE);
    return range;
}

void *hyb_array_map(uint64_t size) {
    enum { WORTH_HUGE_PAGES = 16 << 20 };
    void *const array = map_zeros(NULL, (size_t)min64(size, SIZE_MAX), PROT_READ | PROT_WRITE, 0);
    if (array && size > WORTH_HUGE_PAGES) ADVISE_LINUX(array, (size_t)size, MADV_HUGEPAGE);
    return array;
}

void hyb_array_unmap(void *array, uint64_t size) {
    if (array) munmap(array, (size_t)size);
}

void hyb_array_trim(void *array, size_t size, size_t kept) {
    const size_t page = hyb_system_page(), start = (kept + page - 1) / page * page;
    if (start >= size) return;
#if HYB_LINUX
    madvise((uint8_t *)array + start, size - start, MADV_DONTNEED);
#elif defined(__APPLE__)
    madvise((uint8_t *)array + start, size - start, MADV_FREE);
#else
    posix_madvise((uint8_t *)array + start, size - start, POSIX_MADV_DONTNEED);
#endif
}

void hyb_advise(void *start, size_t size, hyb_advice advice) {
    enum { WINDOW = 1 << 17 }; /* Linux silently cuts a request to read ahead to about this */
    static const int codes[] = {[ADVISE_RANDOM] = POSIX_MADV_RANDOM,
                                [ADVISE_SOON] = POSIX_MADV_WILLNEED,
                                [ADVISE_DONE] = POSIX_MADV_DONTNEED,
                                [ADVISE_HUGE] = POSIX_MADV_NORMAL};
    uint8_t *at = (uint8_t *)start - (uintptr_t)start % hyb_system_page();
    const uint8_t *const end = (const uint8_t *)start + size;
    /* Linux does these two only through a call of its own. */
    if (advice == ADVISE_HUGE) ADVISE_LINUX(at, (size_t)(end - at), MADV_HUGEPAGE);
    if (advice == ADVISE_DONE) ADVISE_LINUX(at, (size_t)(end - at), MADV_DONTNEED);
    for (size_t piece; size && at < end; at += piece) {
        piece = (size_t)min64((uint64_t)(end - at), advice == ADVISE_SOON ? WINDOW : SIZE_MAX);
        if (posix_madvise(at, piece, codes[advice]) != 0) return;
    }
}

/* Advice that sticks goes to the whole mapping: on a part, it would split the mapping in two. */
bool hyb_populate(const void *mapping, size_t mapped, size_t offset, size_t size) {
    const size_t page = hyb_system_page(), start = offset / page * page;
    ADVISE_LINUX(mapping, mapped, MADV_HUGEPAGE);
    posix_madvise((void *)mapping, mapped, POSIX_MADV_NORMAL);
#if HYB_LINUX && defined(MADV_POPULATE_READ)
    if (madvise((uint8_t *)mapping + start, offset + size - start, MADV_POPULATE_READ) == 0)
        return true;
    if (errno != EINVAL) return false;
#endif
    for (size_t at = start; at < offset + size; at += page)
        (void)((const volatile uint8_t *)mapping)[at];
    return true;
}

long hyb_major_faults(void) {
    struct rusage usage = {0};
    getrusage(FAULTS_OF, &usage);
    return usage.ru_majflt;
}

/* ---- Linux limits the mappings of a process, and reports that as a lack of memory ---- */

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
    if (!HYB_LINUX || status != HYB_ERROR_MEMORY || !error) return status;
    const uint64_t limit = number_in("/proc/sys/vm/max_map_count");
    if (!limit || lines_in("/proc/thread-self/maps") + GIVEN_BACK < limit) return status;
    return FAIL(error, status, name,
                "cannot map: the process has the %" PRIu64 " mappings that vm.max_map_count allows",
                limit);
}
