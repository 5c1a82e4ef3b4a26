/* An expression whose terms have been looked up: its open indexes, and the parts of its result. */
#ifndef HYB_CATALOG_EXPRESSIONS_BINDING_H
#define HYB_CATALOG_EXPRESSIONS_BINDING_H

#include "catalog/expressions/scope.h"
#include "reader/index.h"

typedef struct {
    hyb_scope scope;
    hyb_expression expression;
    const hyb_index **indexes; /* term after term; a group has one, or NULL if it lacks the part */
    size_t index_count;
    const char **part_names; /* NULL if there is no group */
    size_t part_count;
    char *part_text;   /* that they point into */
    hyb_error warning; /* empty if there is none */
} hyb_binding;

/* These take a binding that is zero but for its scope. It must be freed even after a failure. */
hyb_status hyb_bind(hyb_binding *binding, const char *text, hyb_error *error);
hyb_status hyb_bind_node(hyb_binding *binding, const hyb_node *root, hyb_error *error);

static inline const hyb_binding *hyb_result_binding(const hyb_result *result) {
    return (const hyb_binding *)result; /* its first member */
}

/* Opens each group's index for a part. */
hyb_status hyb_bind_part(hyb_binding *binding, size_t part, hyb_error *error);

void hyb_binding_free(hyb_binding *binding);

#endif
