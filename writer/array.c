/* Writing an array. Its first values wait, since a large one is page-aligned whatever the options.
 */
#include <stdlib.h>

#include "format/record.h"
#include "writer/writer.h"

enum { WAITING_BYTES = MAX_SMALL_IMAGE };

typedef struct {
    uint32_t width;
    bool started;
    hyb_assembler assembler;
    uint64_t bits; /* that wait */
    uint64_t word; /* the last of those, which do not fill one */
    uint8_t waiting[WAITING_BYTES + 2 * sizeof(uint64_t)];
} packer;

static hyb_status hand_on(hyb_writer *writer, size_t size) {
    packer *const p = writer->state;
    if (!p->started) {
        hyb_assembler_start(&p->assembler, spool_for(writer->output), 1,
                            size < WAITING_BYTES ? alignment_shift_of(&writer->options)
                                                 : PAGE_SHIFT);
        p->started = true;
        TRY(hyb_assembler_section(&p->assembler, SECTION_VALUES, &writer->failure));
    }
    return hyb_assembler_append(&p->assembler, p->waiting, size, &writer->failure);
}

static hyb_status complete(hyb_writer *writer) {
    packer *const p = writer->state;
    store64(p->waiting + p->bits / 64 * 8, p->word);
    store64(p->waiting + p->bits / 64 * 8 + 8, 0);
    TRY(hand_on(writer, (size_t)array_bytes(p->bits, 1)));
    p->assembler.header.kind = HYB_KIND_ARRAY;
    p->assembler.header.length = writer->length;
    p->assembler.header.width = (uint8_t)p->width;
    TRY(hyb_assembler_finish(&p->assembler, &writer->failure));
    return writer->output->deliver(writer->output, &p->assembler.image, &writer->failure);
}

static void release(hyb_writer *writer) {
    packer *const p = writer->state;
    if (p->started) hyb_assembler_free(&p->assembler);
    free(p);
}

hyb_status hyb_writer_start_array(hyb_writer *writer, uint32_t width, hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    TRY(hyb_writer_may_become(writer, HYB_KIND_ARRAY, error));
    if (width < 1 || width > 64)
        return FAIL_MISUSE(error, writer->output->label,
                           "an array's width is from 1 to 64 bits, not %" PRIu32, width);
    packer *const p = malloc(sizeof *p);
    if (p) {
        p->width = width;
        p->started = false;
        p->bits = p->word = 0;
    }
    return hyb_writer_become(writer, HYB_KIND_ARRAY, p, complete, release, error);
}

static hyb_status admit(const hyb_writer *writer, size_t count, hyb_error *error) {
    TRY(hyb_writer_require(writer, HYB_KIND_ARRAY, error));
    if (count <= MAX_ARRAY_LENGTH - writer->length) return HYB_OK;
    return FAIL(error, HYB_ERROR_LIMIT, writer->output->label,
                "an array holds at most 2^50 values");
}

/* Appends the low `width` bits of a value that has no others. */
ALWAYS_INLINE hyb_status put(hyb_writer *writer, packer *p, uint64_t value, uint32_t width) {
    const uint32_t used = p->bits % 64;
    p->word |= value << used;
    p->bits += width;
    if (used + width < 64) return HYB_OK;
    store64(p->waiting + p->bits / 64 * 8 - 8, p->word);
    p->word = value >> 1 >> (63 - used);
    if (p->bits < 8 * WAITING_BYTES) return HYB_OK;
    p->bits %= 64;
    return hand_on(writer, WAITING_BYTES);
}

hyb_status hyb_writer_append_values(hyb_writer *writer, const uint64_t *values, size_t count,
                                    hyb_error *error) {
    if (!writer || (count && !values)) return FAIL_NULL(error);
    TRY(admit(writer, count, error));
    packer *const p = writer->state;
    for (size_t i = 0; i < count; i++)
        if (values[i] >> 1 >> (p->width - 1))
            return FAIL_MISUSE(error, writer->output->label,
                               "value %" PRIu64 " is %" PRIu64 ", which does not fit in %" PRIu32
                               " bits",
                               writer->length + i, values[i], p->width);
    writer->length += count;
    for (size_t i = 0; i < count && put(writer, p, values[i], p->width) == HYB_OK;) i++;
    return writer_outcome(writer, error);
}

hyb_status hyb_writer_append_bytes(hyb_writer *writer, const void *bytes, size_t size,
                                   hyb_error *error) {
    if (!writer || (size && !bytes)) return FAIL_NULL(error);
    TRY(admit(writer, size, error));
    packer *const p = writer->state;
    if (p->width != 8)
        return FAIL_MISUSE(error, writer->output->label,
                           "bytes are for an array of width 8, and this has %" PRIu32, p->width);
    writer->length += size;
    const uint8_t *next = bytes;
    for (; size >= 8 && put(writer, p, load64(next), 64) == HYB_OK; size -= 8) next += 8;
    for (; size && writer->failure.status == HYB_OK; size--) put(writer, p, *next++, 8);
    return writer_outcome(writer, error);
}
