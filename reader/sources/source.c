/* What holds for every source, and memory as one. */
#include "reader/sources/source.h"

#include <stdlib.h>
#include <sys/mman.h>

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

hyb_source *hyb_source_retain(hyb_source *source) {
    atomic_fetch_add(&source->references, 1);
    return source;
}

void hyb_source_release(hyb_source *source) {
    if (!source || atomic_fetch_sub(&source->references, 1) > 1) return;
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

void hyb_source_read_on(hyb_source *source, uint64_t offset, uint64_t size) {
    hyb_source_advise(source, align_up(offset, READ_AHEAD_SHIFT), size + READ_AHEAD_BYTES);
    if (source->single_pass && offset >= DROP_BYTES)
        hyb_advise_mapping(source->bytes, source->size, offset - DROP_BYTES, DROP_BYTES / 2,
                           MADV_DONTNEED);
}
