/* Builds the text kinds into a writer. */
#include <stdio.h>
#include <stdlib.h>

#include "format/tree.h"
#include "writer/text/text.h"

enum { MEBIBYTE_SHIFT = 20 };

static hyb_status append_tree(hyb_writer *writer, hyb_shape shape, const uint8_t *bytes,
                              size_t size, uint64_t sentinel) {
    uint64_t *const words = malloc(size + sizeof *words);
    const hyb_status status =
        words ? hyb_append_tree(writer, shape, bytes, size, sentinel, words, NULL)
              : HYB_ERROR_MEMORY;
    free(words);
    return status == HYB_ERROR_MEMORY ? status : HYB_OK;
}

/* Fails only for memory. A failure of the writer is left in the writer. */
static hyb_status build(hyb_writer *writer, hyb_kind kind, hyb_shape shape, const uint8_t *text,
                        size_t size) {
    if (kind == HYB_KIND_WAVELET) return append_tree(writer, shape, text, size, HYB_NONE);
    if (kind == HYB_KIND_PLCP) return hyb_suffixes_plcp(text, size, writer);
    uint8_t *const bwt = malloc(size + 1);
    uint64_t sentinel = 0;
    hyb_status status = bwt ? hyb_suffixes_bwt(text, size, bwt, &sentinel) : HYB_ERROR_MEMORY;
    if (status == HYB_OK) status = append_tree(writer, shape, bwt, size, sentinel);
    free(bwt);
    return status;
}

static hyb_status check_request(const hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                uint64_t size, hyb_error *error) {
    const char *const label = writer->output->label;
    if (kind < HYB_KIND_PLCP || kind > HYB_KIND_BWT || (uint32_t)shape > HYB_SHAPE_BALANCED)
        return FAIL_MISUSE(error, label, "unknown kind or shape of text index");
    TRY(hyb_writer_may_become(writer, kind, error));
    if (size > MAX_TEXT_SIZE)
        return FAIL(error, HYB_ERROR_LIMIT, label, "a text has at most 2^40 bytes");
    return kind == HYB_KIND_WAVELET ? HYB_OK : hyb_suffixes_available(label, error);
}

hyb_status hyb_writer_append_text(hyb_writer *writer, hyb_kind kind, hyb_shape shape,
                                  const void *text, size_t size, hyb_error *error) {
    if (!writer || (size && !text)) return FAIL_NULL(error);
    hyb_error cause;
    if (check_request(writer, kind, shape, size, &cause) != HYB_OK)
        return hyb_writer_fail(writer, &cause, error);

    const uint64_t per_byte = 1 + (kind == HYB_KIND_WAVELET                ? 1
                                   : size < hyb_threshold()->wide_suffixes ? 5
                                                                           : 9);
    const uint64_t needed = per_byte * size;
    /* Finding the limit would take longer than a tiny build does. */
    const uint64_t limit = needed >> MEBIBYTE_SHIFT ? hyb_memory_limit("") : UINT64_MAX;
    if (needed > limit || build(writer, kind, shape, size ? text : "", size) != HYB_OK) {
        char allowed[80] = "";
        if (needed > limit)
            snprintf(allowed, sizeof allowed, "; the machine or its cgroup allows %" PRIu64 " MiB",
                     limit >> MEBIBYTE_SHIFT);
        hyb_report(&cause, HYB_ERROR_MEMORY, writer->output->label,
                   "out of memory: this build needs %" PRIu64 " MiB with its text, %" PRIu64
                   " bytes per text byte%s",
                   shift_up(needed, MEBIBYTE_SHIFT), per_byte, allowed);
        return hyb_writer_fail(writer, &cause, error);
    }
    writer->kind = kind;
    return writer_outcome(writer, error);
}
