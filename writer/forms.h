/* Turning a closed draft into either form. The assembler's header must have the length and ones. */
#ifndef HYB_WRITER_FORMS_H
#define HYB_WRITER_FORMS_H

#include "writer/draft.h"

/* Sets the hybrid form's parameters in the draft's header, and gives the size of its sections. */
uint64_t hyb_hybrid_plan(hyb_draft *draft, uint32_t select_spacing);

/* Adds the planned sections after the draft's payload. */
hyb_status hyb_hybrid_write(hyb_draft *draft, hyb_error *error);

typedef struct {
    stored_form form;
    uint64_t bytes; /* of its sections; UINT64_MAX if none was found */
} hyb_sparse_plan;

/* Finds the smallest sparse form of at most `limit` bytes. Measuring takes a pass over the draft,
 * which is skipped if the counts make it hopeless. */
hyb_status hyb_sparse_plan_best(const hyb_draft *draft, uint64_t limit, hyb_sparse_plan *plan,
                                hyb_error *error);

/* Writes the sections of a sparse form to another assembler. */
hyb_status hyb_sparse_write(const hyb_draft *draft, stored_form form, hyb_assembler *assembler,
                            hyb_error *error);

#endif
