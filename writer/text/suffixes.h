/* What needs the suffixes of a text sorted. Each returns HYB_ERROR_MEMORY, unreported, if it cannot
 * have its memory. */
#ifndef HYB_WRITER_TEXT_SUFFIXES_H
#define HYB_WRITER_TEXT_SUFFIXES_H

#include "format/error.h"
#include "system/system.h"

/* Fails if this build cannot sort suffixes. */
hyb_status hyb_suffixes_available(const char *label, hyb_error *error);

/* Fills size + 1 entries, of 64 bits if `wide` and else of 32. The empty suffix is the first. */
hyb_status hyb_suffixes_sort(const uint8_t *text, size_t size, void *entries, bool wide);

static inline uint64_t suffix_at(const void *entries, bool wide, size_t i) {
    return (uint64_t)(wide ? ((const int64_t *)entries)[i] : ((const int32_t *)entries)[i]);
}

/* Writes the `size` bytes of the BWT, leaving out the sentinel, whose position it gives. */
hyb_status hyb_suffixes_bwt(const uint8_t *text, size_t size, uint8_t *bwt, uint64_t *sentinel);

/* Appends the 2 * (size + 1) bits of the PLCP. A failure of the writer is left in the writer. */
hyb_status hyb_suffixes_plcp(const uint8_t *text, size_t size, hyb_writer *writer);

#endif
