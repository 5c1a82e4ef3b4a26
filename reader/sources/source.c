#include "reader/sources/source.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/bytes.h"
#include "format/error.h"
#include "reader/sources/frames.h"
#include "reader/sources/mappings.h"

enum { READ_AHEAD_BYTES = 1 << 20, DROP_BYTES = 1 << 23 };

static hyb_status new_source(const void *bytes, size_t size, const char *name, hyb_source **out,
                             hyb_error *error) {
    hyb_source *const source = malloc(sizeof *source);
    if (!source) return FAIL_MEMORY(error, name);
    *source = (hyb_source){.bytes = bytes, .size = size, .references = 1};
    *out = source;
    return HYB_OK;
}

hyb_status hyb_source_borrow(const void *bytes, size_t size, const char *name, hyb_source **out,
                             hyb_error *error) {
    return new_source(size ? bytes : "", size, name, out, error);
}

hyb_status hyb_source_copy(const void *bytes, size_t size, const char *name, hyb_source **out,
                           hyb_error *error) {
    void *const copy = malloc(size ? size : 1);
    if (!copy) return FAIL_MEMORY(error, name);
    memcpy(copy, bytes, size);
    const hyb_status status = new_source(copy, size, name, out, error);
    if (status == HYB_OK)
        (*out)->heap = copy;
    else
        free(copy);
    return status;
}

hyb_status hyb_source_map(int file, const char *name, hyb_source **out, hyb_error *error) {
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
    const hyb_status status = new_source(mapping, size, name, out, error);
    if (status != HYB_OK) {
        munmap(mapping, size);
        return status;
    }
    (*out)->mapping = mapping;
    (*out)->mapping_size = size;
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

hyb_source *hyb_source_retain(hyb_source *source) {
    atomic_fetch_add(&source->references, 1);
    return source;
}

void hyb_source_release(hyb_source *source) {
    if (!source || atomic_fetch_sub(&source->references, 1) > 1) return;
    hyb_frames_free(source->frames);
    if (source->mapping) munmap(source->mapping, source->mapping_size);
    free(source->heap);
    free(source);
}

hyb_status hyb_source_fetch(const hyb_source *source, uint64_t offset, uint64_t size,
                            const char *name, hyb_error *error) {
    return source->frames && size ? hyb_frames_fetch(source, offset, size, name, error) : HYB_OK;
}

static int advise(const hyb_source *source, uint64_t offset, uint64_t size, int advice) {
    const uint64_t start = offset - offset % (uint64_t)sysconf(_SC_PAGESIZE);
    const uint64_t end = min64(offset + size, source->mapping_size);
    if (start >= end) return 0;
    return madvise((uint8_t *)source->mapping + start, (size_t)(end - start), advice);
}

/* Advice that sticks goes to the whole mapping: on a part, it would split the mapping in two. */
hyb_status hyb_source_preload(const hyb_source *source, uint64_t offset, uint64_t size,
                              const char *name, hyb_error *error) {
    if (source->frames || !source->mapping)
        return hyb_source_fetch(source, offset, size, name, error);
#ifdef MADV_HUGEPAGE
    advise(source, 0, source->size, MADV_HUGEPAGE);
#endif
    advise(source, 0, source->size, MADV_NORMAL);
#ifdef MADV_POPULATE_READ
    if (advise(source, offset, size, MADV_POPULATE_READ) == 0) return HYB_OK;
    if (errno != EINVAL) return fail_errno(error, name, "read");
#endif
    const uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    for (uint64_t at = offset; at < offset + size; at += page)
        (void)*(const volatile uint8_t *)(source->bytes + at);
    return HYB_OK;
}

void hyb_source_will_need(const hyb_source *source, uint64_t offset, uint64_t size) {
    advise(source, offset, size, MADV_WILLNEED);
}

void hyb_source_read_on(const hyb_source *source, uint64_t offset, uint64_t size) {
    if (source->frames) return;
    hyb_source_will_need(source, align_up(offset, READ_AHEAD_SHIFT), size + READ_AHEAD_BYTES);
    if (source->single_pass && offset >= DROP_BYTES)
        advise(source, offset - DROP_BYTES, DROP_BYTES / 2, MADV_DONTNEED);
}
