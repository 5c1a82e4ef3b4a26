/* A writer starts out as one of a bitvector. While it is empty, it may become one of another kind.
 */
#ifndef HYB_WRITER_WRITER_H
#define HYB_WRITER_WRITER_H

#include "reader/sets/kernel.h"
#include "writer/encoder.h"
#include "writer/output.h"

struct hyb_writer {
    hyb_output *output;
    hyb_writer_options options;
    hyb_error failure; /* every step reports here, so that the first failure stays */

    /* The kind, and its row. One that stores a bitvector changes only the first, after its bits. */
    hyb_kind kind;
    hyb_status (*complete)(hyb_writer *writer); /* delivers the image to the output */
    void (*release)(hyb_writer *writer);
    void *state; /* of a kind that stores no bitvector */

    uint64_t length; /* in bits, or in an array's values */

    /* For bits.c. */
    uint64_t unknown_end; /* a length that is no true one, or HYB_NONE */
    hyb_spool symbols;    /* the section of that name, if the kind has one */
    hyb_encoder *encoder; /* NULL while the draft of runs is in use */
    uint64_t dense_since;
    hyb_run_draft runs;
};

static inline hyb_status writer_outcome(const hyb_writer *writer, hyb_error *error) {
    return writer->failure.status == HYB_OK ? HYB_OK : pass_on(&writer->failure, error);
}

/* Takes over the output, even on failure. */
hyb_status hyb_writer_create_for(hyb_output *output, const hyb_writer_options *options,
                                 hyb_writer **out, hyb_error *error);

/* For outputs that choose the alignment themselves. */
hyb_status hyb_writer_resolve_options(const hyb_writer_options *given, const char *label,
                                      hyb_writer_options *options, hyb_error *error);

/* Every call that appends begins with one of these. */
hyb_status hyb_writer_require(const hyb_writer *writer, hyb_kind kind, hyb_error *error);
hyb_status hyb_writer_may_become(const hyb_writer *writer, hyb_kind kind, hyb_error *error);

/* For a writer that may. It takes over `state`, for which NULL means that there was no memory. */
hyb_status hyb_writer_become(hyb_writer *writer, hyb_kind kind, void *state,
                             hyb_status (*complete)(hyb_writer *), void (*release)(hyb_writer *),
                             hyb_error *error);

/* Passes on the failure of an append. Unless it is a refusal that changed nothing, every later call
 * repeats it, so that nothing is published. */
hyb_status hyb_writer_fail(hyb_writer *writer, const hyb_error *cause, hyb_error *error);

/* ---- bits.c ---- */

void hyb_writer_start_bits(hyb_writer *writer);

/* Fails unless `bits` more can be appended. */
hyb_status hyb_writer_admit(const hyb_writer *writer, uint64_t bits, hyb_error *error);

/* Appends a cursor's bits in [start, end), which must have been admitted. */
hyb_status hyb_writer_append_cursor(hyb_writer *writer, const hyb_set_kernel *kernel,
                                    hyb_cursor *cursor, uint64_t start, uint64_t end,
                                    hyb_error *error);

#endif
