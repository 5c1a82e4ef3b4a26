/* A mapped file as a source. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/bytes.h"
#include "format/error.h"
#include "reader/sources/source.h"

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
    if (status != HYB_ERROR_MEMORY || !error) return status;
    const uint64_t limit = number_in("/proc/sys/vm/max_map_count");
    if (!limit || lines_in("/proc/thread-self/maps") + GIVEN_BACK < limit) return status;
    return FAIL(error, status, name,
                "cannot map: the process has the %" PRIu64 " mappings that vm.max_map_count allows",
                limit);
}

/* ---- The source ---- */

int hyb_advise_mapping(const uint8_t *mapping, uint64_t mapped, uint64_t offset, uint64_t size,
                       int advice) {
    const uint64_t start = offset & ~((uint64_t)sysconf(_SC_PAGESIZE) - 1);
    const uint64_t end = min64(offset + size, mapped);
    return start < end ? madvise((uint8_t *)mapping + start, (size_t)(end - start), advice) : 0;
}

/* Linux silently cuts each request to the disk's window for reading ahead, by default this. */
void hyb_read_mapping_ahead(const uint8_t *mapping, uint64_t mapped, uint64_t offset,
                            uint64_t size) {
    enum { WINDOW = 1 << 17 };
    for (uint64_t done = 0; done < size; done += WINDOW)
        hyb_advise_mapping(mapping, mapped, offset + done, min64(size - done, WINDOW),
                           MADV_WILLNEED);
}

static void advise(hyb_source *source, uint64_t offset, uint64_t size) {
    hyb_read_mapping_ahead(source->bytes, source->size, offset, size);
}

/* Advice that sticks goes to the whole mapping: on a part, it would split the mapping in two. */
static hyb_status preload(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                          hyb_error *error) {
#ifdef MADV_HUGEPAGE
    hyb_advise_mapping(source->bytes, source->size, 0, source->size, MADV_HUGEPAGE);
#endif
    hyb_advise_mapping(source->bytes, source->size, 0, source->size, MADV_NORMAL);
#ifdef MADV_POPULATE_READ
    if (hyb_advise_mapping(source->bytes, source->size, offset, size, MADV_POPULATE_READ) == 0)
        return HYB_OK;
    if (errno != EINVAL) return fail_errno(error, name, "read");
#endif
    const uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    for (uint64_t at = offset; at < offset + size; at += page)
        (void)*(const volatile uint8_t *)(source->bytes + at);
    return HYB_OK;
}

static void unmap(hyb_source *source) { munmap((void *)source->bytes, (size_t)source->size); }

hyb_status hyb_source_map(int file, const char *name, hyb_source **out, hyb_error *error) {
    static const hyb_layer layer = {.preload = preload, .advise = advise, .close = unmap};
    struct stat about;
    if (fstat(file, &about) != 0) return fail_errno(error, name, "examine");
    if (!S_ISREG(about.st_mode))
        return FAIL(error, HYB_ERROR_IO, name, "cannot map: it is %s",
                    S_ISDIR(about.st_mode) ? "a directory" : "not a regular file");
    const size_t size = (size_t)about.st_size;
    if (size != (uint64_t)about.st_size)
        return FAIL(error, HYB_ERROR_LIMIT, name, "too large to map on a 32-bit system");
    if (size == 0) return hyb_source_borrow(NULL, 0, name, out, error);

    void *const mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);
    if (mapping == MAP_FAILED)
        return hyb_explain_mapping_limit(fail_errno(error, name, "map"), name, error);
    madvise(mapping, size, MADV_RANDOM);
    hyb_source *const source = malloc(sizeof *source);
    if (!source) {
        munmap(mapping, size);
        return FAIL_MEMORY(error, name);
    }
    *source = (hyb_source){.layer = &layer, .bytes = mapping, .size = size, .references = 1};
    *out = source;
    return HYB_OK;
}

hyb_status hyb_source_open(int directory, const char *path, const char *name, hyb_source **out,
                           hyb_error *error) {
    int file;
    do { /* without O_NONBLOCK, a FIFO would block here for ever */
        file = openat(directory, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    } while (file < 0 && errno == EINTR);
    if (file < 0) return fail_errno(error, name, "open");
    const hyb_status status = hyb_source_map(file, name, out, error);
    close(file);
    return status;
}
