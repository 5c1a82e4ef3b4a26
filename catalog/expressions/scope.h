/* The names that an expression can use: those of a snapshot, or those given to open indexes. */
#ifndef HYB_CATALOG_EXPRESSIONS_SCOPE_H
#define HYB_CATALOG_EXPRESSIONS_SCOPE_H

#include "catalog/expressions/syntax.h"

typedef struct {
    const char *label;
    hyb_snapshot *snapshot; /* or NULL */
    unsigned flags;
    hyb_operand *operands; /* sorted by name */
    size_t operand_count;
} hyb_scope;

hyb_scope hyb_scope_of_snapshot(hyb_snapshot *snapshot, unsigned flags);

/* The scope must be freed even after a failure. */
hyb_status hyb_scope_of_operands(const hyb_operand *operands, size_t count, hyb_scope *scope,
                                 hyb_error *error);
void hyb_scope_free(hyb_scope *scope);

typedef hyb_status hyb_match_visitor(const hyb_entry *entry, void *context, hyb_error *error);

/* Visits what a term matches, in byte order. Of an entry, the name, length and tags are set. */
hyb_status hyb_scope_match(const hyb_scope *scope, const hyb_step *term, hyb_match_visitor *visit,
                           void *context, hyb_error *error);

/* Reports that a term matches nothing, and which would. */
hyb_status hyb_scope_refuse(const hyb_scope *scope, const hyb_step *term, hyb_error *error);

/* Opens a bitvector. *out is NULL if there is no such name. */
hyb_status hyb_scope_open(const hyb_scope *scope, const char *name, const hyb_index **out,
                          hyb_error *error);
void hyb_scope_close(const hyb_scope *scope, const hyb_index *index);

#endif
