/* The one transaction of a command that changes the catalog named by its first operand. */
#ifndef HYB_CLI_CHANGE_H
#define HYB_CLI_CHANGE_H

#include "cli/arguments.h"

typedef struct {
    const arguments *given;
    hyb_transaction *transaction;
    unsigned flags;
    hyb_tag tags[MOST_TAGS];
    size_t tag_count;
} change;

/* Takes --replace and --tag, and touches nothing yet. */
bool change_plan(const arguments *given, change *c);

/* `flags` are those of hyb_catalog_open. */
bool change_begin(change *c, unsigned flags);

/* Commits if `complete`, and otherwise aborts. */
bool change_end(const change *c, bool complete);

/* Like succeeds(), with advice for a name that is taken. */
bool change_accepted(const change *c, hyb_status status);

bool change_add(const change *c, const char *name, const hyb_index *index);

#endif
