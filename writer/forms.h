/* Turning a draft into either form. */
#ifndef HYB_WRITER_FORMS_H
#define HYB_WRITER_FORMS_H

#include "writer/draft.h"

/* ---- hybrid.c ---- */

/* The bytes of the hybrid form's sections, less its superblocks' payloads. */
uint64_t hyb_hybrid_overhead(const hyb_finished *vector, uint32_t shift, uint32_t select_spacing);

/* The bytes that those payloads would take, or at least `enough`. */
hyb_status hyb_hybrid_payload_size(const hyb_finished *vector, uint32_t shift, uint64_t enough,
                                   uint64_t *bytes, hyb_error *error);

/* Adds the other sections after a closed draft's payload. */
hyb_status hyb_hybrid_write(hyb_draft *draft, uint64_t length, uint32_t select_spacing,
                            hyb_error *error);

/* ---- sparse.c ---- */

/* A guess at the least bytes that a sparse form's sections take. It is part
 * of the choice of form, so the same bits give the same file only as long as it stays the same. */
uint64_t hyb_sparse_guess(const hyb_finished *vector);

typedef struct {
    stored_form form;
    uint64_t bytes; /* of its sections */
    uint64_t values;
} hyb_sparse_plan;

/* Finds the smallest sparse form, in time that follows the runs. */
hyb_status hyb_sparse_measure(const hyb_finished *vector, hyb_sparse_plan *plan, hyb_error *error);

hyb_status hyb_sparse_write(const hyb_finished *vector, hyb_sparse_plan plan,
                            hyb_assembler *assembler, hyb_error *error);

#endif
