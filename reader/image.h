/* A parsed image within a source, and the gate that its bytes pass before they are read. */
#ifndef HYB_READER_IMAGE_H
#define HYB_READER_IMAGE_H

#include "format/error.h"
#include "format/header.h"
#include "reader/sources/source.h"

typedef struct {
    atomic_bool all_ready;
    bool only_checks;               /* nothing has to be fetched */
    atomic_size_t unchecked, swept; /* pages */
    atomic_uchar failing;           /* a failure_stage */
    hyb_error failure;              /* the first that a read met */
    atomic_uchar ready[];           /* per page: fetched, and checked if that was asked for */
} hyb_gate;

typedef struct {
    const uint8_t *bytes;
    hyb_gate *gate; /* NULL if every byte may be read as it is */
    bool checked;
    hyb_source *source;
    char *name;
    char short_name[16]; /* where that is, if it fits */
    hyb_header header;
} hyb_image;

/* Takes its own reference to the source. Of the flags, HYB_OPEN_VERIFY is left to the caller. */
hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_error *error);
void hyb_image_close(hyb_image *image);

/* Makes a range of the image ready to read, or says why it cannot be. */
hyb_status hyb_image_need(const hyb_image *image, const uint8_t *at, uint64_t size,
                          hyb_error *error);

/* Says that a range will soon be needed, with its checksums. Any range is allowed. */
void hyb_image_advise(const hyb_image *image, uint64_t offset, uint64_t size);

hyb_status hyb_image_fetch_advised(const hyb_image *image, hyb_error *error);

/* The first failure of those that need or fetch, if any. */
hyb_status hyb_image_status(const hyb_image *image, hyb_error *error);

/* The same, but the latest that this thread has met there: the cause of its last missing answer. */
hyb_status hyb_image_recent_status(const hyb_image *image, hyb_error *error);

/* Checks every page, the seal and the padding. Afterwards every byte may be read as it is. */
hyb_status hyb_image_verify(const hyb_image *image, hyb_error *error);

/* Reports "damaged: SECTION, offset N: CAUSE" for the byte at `at`. */
void hyb_image_report(const hyb_image *image, const uint8_t *at, const char *cause,
                      hyb_error *error);

static inline hyb_status fail_at(const hyb_image *image, const uint8_t *at, const char *cause,
                                 hyb_error *error) {
    hyb_image_report(image, at, cause, error);
    return HYB_ERROR_DAMAGED;
}

extern const uint8_t hyb_zero_page[PAGE_BYTES];

/* The section must be one that the image's kind and form have. */
static inline const uint8_t *section_bytes(const hyb_image *image, section_id id) {
    return image->bytes + hyb_header_section(&image->header, id)->offset;
}

static inline uint64_t section_size(const hyb_image *image, section_id id) {
    return hyb_header_section(&image->header, id)->size;
}

/* For an image that has a gate. */
ALWAYS_INLINE bool is_all_ready(const hyb_image *image) {
    return atomic_load_explicit(&image->gate->all_ready, memory_order_acquire);
}

/* For 1 to PAGE_BYTES bytes of an image that has a gate. */
ALWAYS_INLINE bool is_ready(const hyb_image *image, const uint8_t *at, uint32_t size) {
    const size_t first = (size_t)(at - image->bytes), last = first + size - 1;
    atomic_uchar *const ready = image->gate->ready;
    return atomic_load_explicit(&ready[first >> PAGE_SHIFT], memory_order_acquire) &
           atomic_load_explicit(&ready[last >> PAGE_SHIFT], memory_order_acquire);
}

/* hyb_image_need for at least a byte, quick if it is ready. */
ALWAYS_INLINE hyb_status image_need(const hyb_image *image, const uint8_t *at, uint32_t size,
                                    hyb_error *error) {
    if (!image->gate || LIKELY(size <= PAGE_BYTES && is_ready(image, at, size))) return HYB_OK;
    return hyb_image_need(image, at, size, error);
}

#endif
