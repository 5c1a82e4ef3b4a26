/* A parsed image within a source, and the gate that its bytes pass before they are read. */
#ifndef HYB_READER_IMAGE_H
#define HYB_READER_IMAGE_H

#include "format/error.h"
#include "format/header.h"
#include "reader/sources/source.h"

typedef struct {
    atomic_uint_least64_t failed_page; /* the first that a query could not read, or HYB_NONE */
    atomic_uchar ready[];              /* per page: fetched, and checked if that was asked for */
} hyb_gate;

typedef struct {
    const uint8_t *bytes;
    hyb_gate *gate; /* NULL if every byte may be read as it is */
    bool checked;
    hyb_source *source;
    char *name;
    hyb_header header;
} hyb_image;

/* Takes its own reference to the source. Of the flags, HYB_OPEN_VERIFY is left to the caller. */
hyb_status hyb_image_open(hyb_image *image, hyb_source *source, uint64_t offset, uint64_t size,
                          const char *name, unsigned flags, hyb_error *error);
void hyb_image_close(hyb_image *image);

/* Makes a range of the image ready to read, or says why it cannot be. */
hyb_status hyb_image_need(const hyb_image *image, const uint8_t *at, uint64_t size,
                          hyb_error *error);

/* Describes the first page that hyb_image_need refused, if any. */
hyb_status hyb_image_status(const hyb_image *image, hyb_error *error);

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

/* The section must be one that the image's kind and form have. */
static inline const uint8_t *section_bytes(const hyb_image *image, section_id id) {
    return image->bytes + hyb_header_section(&image->header, id)->offset;
}

static inline uint64_t section_size(const hyb_image *image, section_id id) {
    return hyb_header_section(&image->header, id)->size;
}

/* hyb_image_need for 1 to PAGE_BYTES bytes of an image that has a gate, quick if they are ready. */
ALWAYS_INLINE bool pass_gate(const hyb_image *image, const uint8_t *at, uint32_t size) {
    const size_t first = (size_t)(at - image->bytes), last = first + size - 1;
    atomic_uchar *const ready = image->gate->ready;
    if (UNLIKELY(!(atomic_load_explicit(&ready[first >> PAGE_SHIFT], memory_order_acquire) &
                   atomic_load_explicit(&ready[last >> PAGE_SHIFT], memory_order_acquire))))
        return hyb_image_need(image, at, size, NULL) == HYB_OK;
    return true;
}

/* The same with a message, and for any image. */
ALWAYS_INLINE hyb_status image_need(const hyb_image *image, const uint8_t *at, uint32_t size,
                                    hyb_error *error) {
    if (!image->gate || (size <= PAGE_BYTES && pass_gate(image, at, size))) return HYB_OK;
    return hyb_image_need(image, at, size, error);
}

#endif
