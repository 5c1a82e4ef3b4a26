/* What holds for every source, and memory and a mapped file as sources. */
#include "reader/sources/source.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/bytes.h"
#include "format/error.h"

enum { DROP_BYTES = 1 << 23 };

static void close_nothing(hyb_source *source) { (void)source; }

/* With room for `extra` bytes after it. */
static hyb_status in_memory(const void *bytes, size_t size, size_t extra, const char *name,
                            hyb_source **out, hyb_error *error) {
    static const hyb_layer layer = {.close = close_nothing};
    hyb_source *const source = malloc(sizeof *source + extra);
    if (!source) return FAIL_MEMORY(error, name);
    *source =
        (hyb_source){.layer = &layer, .bytes = size ? bytes : "", .size = size, .references = 1};
    *out = source;
    return HYB_OK;
}

hyb_status hyb_source_borrow(const void *bytes, size_t size, const char *name, hyb_source **out,
                             hyb_error *error) {
    return in_memory(bytes, size, 0, name, out, error);
}

hyb_status hyb_source_copy(const void *bytes, size_t size, const char *name, hyb_source **out,
                           hyb_error *error) {
    TRY(in_memory(bytes, size, size, name, out, error));
    (*out)->bytes = memcpy(*out + 1, bytes, size);
    return HYB_OK;
}

static void advise(hyb_source *source, uint64_t offset, uint64_t size) {
    hyb_advise((uint8_t *)source->bytes + offset, (size_t)size, ADVISE_SOON);
}

static hyb_status preload(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                          hyb_error *error) {
    return hyb_populate(source->bytes, (size_t)source->size, (size_t)offset, (size_t)size)
               ? HYB_OK
               : fail_errno(error, name, "read");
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
    hyb_advise(mapping, size, ADVISE_RANDOM);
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

hyb_source *hyb_source_retain(hyb_source *source) {
    atomic_fetch_add(&source->references, 1);
    return source;
}

void hyb_source_release(hyb_source *source) {
    if (!source ||
        (atomic_load(&source->references) > 1 && atomic_fetch_sub(&source->references, 1) > 1))
        return;
    source->layer->close(source);
    free(source);
}

void hyb_source_advise(hyb_source *source, uint64_t offset, uint64_t size) {
    if (source->layer->advise && size && offset < source->size)
        source->layer->advise(source, offset, min64(size, source->size - offset));
}

hyb_status hyb_source_fetch(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                            hyb_error *error) {
    return source->layer->fetch ? source->layer->fetch(source, offset, size, name, error) : HYB_OK;
}

hyb_status hyb_source_preload(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                              hyb_error *error) {
    return (source->layer->preload ? source->layer->preload : hyb_source_fetch)(source, offset,
                                                                                size, name, error);
}

bool hyb_has_faulted(void) {
    static _Thread_local long faults;
    const long before = faults;
    faults = hyb_major_faults();
    return faults != before;
}

/* The clock picks the page, since a look brings it in. */
bool hyb_is_on_disk(const uint8_t *bytes, uint64_t size) {
    enum { QUICKEST_DISK_NANOSECONDS = 8000 };
    const uint64_t start = hyb_nanoseconds();
    (void)((const volatile uint8_t *)bytes)[(start * GOLDEN_RATIO >> 16) % size];
    return hyb_nanoseconds() - start >= QUICKEST_DISK_NANOSECONDS && hyb_has_faulted();
}

/* Advice hides whether a file is still cold, so after a wait it is given for the rest of a tick of
 * about a quarter of a second, and then the file is tried again. */
static bool needs_advice(hyb_source *source, uint64_t start) {
    enum { TICK_SHIFT = 28 };
    if (!source->layer->advise || start >= source->size) return false;
    if (source->layer->fetch) return true;
    const uint32_t tick = (uint32_t)(hyb_nanoseconds() >> TICK_SHIFT) + 1;
    if (atomic_load(&source->cold_tick) == tick) return true;
    if (!hyb_is_on_disk(source->bytes + start, min64(source->size - start, 1 << READ_AHEAD_SHIFT)))
        return false;
    atomic_store(&source->cold_tick, tick);
    return true;
}

void hyb_source_read_on(hyb_source *source, uint64_t offset, uint64_t size) {
    const uint64_t start = align_up(offset, READ_AHEAD_SHIFT);
    if (needs_advice(source, start)) hyb_source_advise(source, start, size + READ_AHEAD_BYTES);
    if (source->single_pass && offset >= DROP_BYTES)
        hyb_advise((uint8_t *)source->bytes + offset - DROP_BYTES, DROP_BYTES / 2, ADVISE_DONE);
}
