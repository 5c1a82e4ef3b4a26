/* What other modules may do with a writer, beyond the public interface. */
#ifndef HYB_WRITER_WRITER_H
#define HYB_WRITER_WRITER_H

#include "reader/sets/kernel.h"
#include "writer/output.h"

/* Takes over the output, even on failure. */
hyb_status hyb_writer_create_for(hyb_output *output, const hyb_writer_options *options,
                                 hyb_writer **out, hyb_error *error);

/* Fails unless `bits` more can be appended. */
hyb_status hyb_writer_admit(const hyb_writer *writer, uint64_t bits, hyb_error *error);

/* Appends a cursor's bits in [start, end), which must have been admitted. */
hyb_status hyb_writer_append_cursor(hyb_writer *writer, const hyb_set_kernel *kernel,
                                    hyb_cursor *cursor, uint64_t start, uint64_t end,
                                    hyb_error *error);

/* Marks the index as one of unknown length, unless more bits follow. */
void hyb_writer_doubt_length(hyb_writer *writer);

/* Passes on the failure of an append. Unless it is a refusal that changed nothing, every later call
 * repeats it, so that nothing is published. */
hyb_status hyb_writer_fail(hyb_writer *writer, const hyb_error *cause, hyb_error *error);

/* Makes an empty writer's bits those of a text index. `symbols` is its section of that name, if the
 * kind has one. After the bits, hyb_writer_seal refuses any more. */
hyb_status hyb_writer_declare(hyb_writer *writer, hyb_kind kind, const uint8_t *symbols,
                              size_t size, hyb_error *error);
void hyb_writer_seal(hyb_writer *writer);

/* For outputs that choose the alignment themselves. */
hyb_status hyb_writer_resolve_options(const hyb_writer_options *given, const char *label,
                                      hyb_writer_options *options, hyb_error *error);

const hyb_output *hyb_writer_output(const hyb_writer *writer);
const hyb_writer_options *hyb_writer_layout(const hyb_writer *writer);

/* Makes the image of a search index, in place of a writer's own. */
typedef struct hyb_composer {
    hyb_status (*deliver)(struct hyb_composer *self, hyb_output *output, hyb_error *error);
    void (*release)(struct hyb_composer *self);
} hyb_composer;

/* Seals an empty writer, which takes over the composer. */
void hyb_writer_hand_over(hyb_writer *writer, hyb_composer *composer);

/* Fails if the writer has failed, or has none. */
hyb_status hyb_writer_composer(const hyb_writer *writer, hyb_composer **out, hyb_error *error);

#endif
