/* From the terms of an expression to open indexes. */
#ifndef HYB_QUERY_BINDING_H
#define HYB_QUERY_BINDING_H

#include "query/syntax.h"
#include "reader/index.h"
#include "table/schema.h"

/* The names that an expression can use: those of a snapshot, or those given to open indexes. */
typedef struct {
    const char *label;
    hyb_snapshot *snapshot;        /* or NULL */
    struct hyb_index_cache *cache; /* its catalog's, which a result may outlive */
    unsigned flags;
    pthread_mutex_t
        *lookup_lock;      /* if threads share an LMDB snapshot, which allows one at a time */
    hyb_operand *operands; /* sorted by name */
    size_t operand_count;
} hyb_scope;

/* A scope must be freed, even after a failure. */
hyb_scope hyb_scope_of_snapshot(hyb_snapshot *snapshot, unsigned flags);
hyb_status hyb_scope_of_operands(const hyb_operand *operands, size_t count, hyb_scope *scope,
                                 hyb_error *error);
void hyb_scope_free(hyb_scope *scope);

typedef hyb_status hyb_match_visitor(const hyb_entry *entry, void *context, hyb_error *error);

/* Visits what a term matches, in byte order. Of an entry, the name, length and tags are set. */
hyb_status hyb_scope_match(const hyb_scope *scope, const hyb_step *term, hyb_match_visitor *visit,
                           void *context, hyb_error *error);

/* Reports that a term matches nothing, and which would. */
hyb_status hyb_scope_refuse(const hyb_scope *scope, const hyb_step *term, hyb_error *error);

/* The same for a column to count by. `prefix` is its name and a slash. */
hyb_status hyb_scope_refuse_column(const hyb_scope *scope, const char *prefix, hyb_error *error);

/* Open a bitvector, or an index of any kind. *out is NULL if there is no such name. */
hyb_status hyb_scope_open(const hyb_scope *scope, const char *name, const hyb_index **out,
                          hyb_error *error);
hyb_status hyb_scope_open_any(const hyb_scope *scope, const char *name, const hyb_index **out,
                              hyb_error *error);
void hyb_scope_close(const hyb_scope *scope, const hyb_index *index);

/* The name of an index, or the prefix of a group. */
typedef struct {
    const char *name;
    const char *group_term; /* NULL, or what the names of the group's indexes must start with */
} hyb_opening;

/* An expression whose terms have been looked up: its open indexes, and the parts of its result. */
typedef struct {
    hyb_scope scope;
    hyb_expression expression;
    hyb_schema schema; /* of the scope's snapshot */
    bool schema_is_pruned;
    const hyb_index **indexes; /* term after term; a group has one, or NULL if it lacks the part */
    hyb_opening *openings;     /* one for each of them, if they have names */
    size_t index_count;
    hyb_extent least;        /* the result is at least this long, whatever those indexes are */
    hyb_extent extent;       /* of the current part */
    const char **part_names; /* NULL if there is no group */
    size_t part_count;
    char *text; /* that they and the openings point into */
} hyb_binding;

/* These take a binding that is zero but for its scope. It must be freed even after a failure. */
hyb_status hyb_bind(hyb_binding *binding, const char *text, hyb_error *error);
hyb_status hyb_bind_node(hyb_binding *binding, const hyb_node *root, hyb_error *error);

static inline const hyb_binding *hyb_result_binding(const hyb_result *result) {
    return (const hyb_binding *)result; /* its first member */
}

hyb_status hyb_bind_range(hyb_binding *binding, hyb_range_term *term, hyb_error *error);

/* ---- wildcards.c ---- */

/* Makes a wildcard that matches the sequences of BED groups stand for those groups. */
hyb_status hyb_classify_wildcard(const hyb_scope *scope, hyb_step *term, hyb_error *error);

/* ---- fitting.c ---- */

/* Makes a term that matches nothing an empty set, if it may be a value that no row has. */
hyb_status hyb_bind_absent(hyb_binding *binding, hyb_step *term, hyb_error *error);

/* Refuses a group that is a column, or that is also the name of an index. */
hyb_status hyb_require_group(hyb_binding *binding, const hyb_step *term, hyb_error *error);

/* For an expression without groups, whose indexes are open and at most `*longest` long. Extends it
 * to the rows of the catalog's table, and refuses it if it is longer than a column in it. */
hyb_status hyb_fit_to_table(hyb_binding *binding, hyb_extent *longest, hyb_error *error);

/* Opens each group's index for a part. */
hyb_status hyb_bind_part(hyb_binding *binding, size_t part, hyb_error *error);

void hyb_binding_free(hyb_binding *binding);

#endif
