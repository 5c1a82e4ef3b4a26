/* A parsed image within a source, and the gate that its bytes pass before they are read. */
#ifndef HYB_READER_IMAGE_H
#define HYB_READER_IMAGE_H

#include "format/error.h"
#include "format/header.h"
#include "reader/sources/source.h"

typedef struct {
    union {                 /* the first failure that a read met */
        hyb_error *failure; /* where pages are fetched */
        size_t failed_page; /* elsewhere, only a checksum can fail */
    };
    atomic_size_t unchecked, swept; /* pages */
    atomic_bool all_ready;
    bool checks, fetches;
    atomic_uchar failing; /* a failure_stage */
    atomic_uchar ready[]; /* per page: fetched, and checked if that was asked for */
} hyb_gate;

/* It keeps little of the header, since a program may hold very many small indexes open. */
typedef struct {
    const uint8_t *bytes;
    hyb_gate *gate; /* NULL if every byte may be read as it is */
    hyb_source *source;
    const char *name;
    uint64_t *sections; /* each one's end, and in the low byte its type. The block also holds the
                           gate and the name. */
    uint64_t size;
    uint32_t seal;
    uint8_t kind, form, alignment_shift, section_count;
} hyb_image;

/* Takes its own reference to the source, and gives the whole header. Of the flags, HYB_OPEN_VERIFY
 * is left to the caller. */
hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_header *header, hyb_error *error);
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

static inline bool is_checked(const hyb_image *image) { return image->gate && image->gate->checks; }

/* Section number i, in the order of the file. The last holds the checksums. */
static inline hyb_section section_at(const hyb_image *image, uint32_t i) {
    const uint64_t before = i ? image->sections[i - 1] >> 8 : header_bytes(image->section_count);
    const uint64_t offset = align_up(before, image->alignment_shift);
    return (hyb_section){offset, (image->sections[i] >> 8) - offset, (uint8_t)image->sections[i]};
}

/* The section must be one that the image has. */
static inline hyb_section section_of(const hyb_image *image, section_id id) {
    uint32_t i = 0;
    while (i + 1 < image->section_count && (uint8_t)image->sections[i] != id) i++;
    return section_at(image, i);
}

static inline const uint8_t *section_bytes(const hyb_image *image, section_id id) {
    return image->bytes + section_of(image, id).offset;
}

static inline uint64_t section_size(const hyb_image *image, section_id id) {
    return section_of(image, id).size;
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
