/* What differs between the hybrid form, the sparse form and a search index, which stores no
 * bitvector of its own: one table of operations for each. */
#ifndef HYB_READER_FORMS_FORM_H
#define HYB_READER_FORMS_FORM_H

#include "hybmap.h"

enum { MOST_FORM_USAGE = 9 };

typedef struct {
    /* Finds the sections, and picks the kernels' queries and cursor for them. */
    hyb_status (*prepare)(hyb_index *index, hyb_error *error);

    /* The structural rules. Together they leave one meaning for the bytes, so every query on an
     * index that passes agrees with every other. The pages must have been verified. */
    hyb_status (*verify)(const hyb_index *index, hyb_error *error);

    /* Fills in at most MOST_FORM_USAGE lines of the account of its encodings. */
    hyb_status (*measure)(const hyb_index *index, hyb_usage *usage, size_t *lines,
                          hyb_error *error);

    void (*release)(hyb_index *index); /* or NULL */
} hyb_form_operations;

extern const hyb_form_operations hyb_hybrid_form, hyb_sparse_form, hyb_search_form;

#endif
