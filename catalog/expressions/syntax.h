/* The text of an expression, and the steps that it is parsed into. */
#ifndef HYB_CATALOG_EXPRESSIONS_SYNTAX_H
#define HYB_CATALOG_EXPRESSIONS_SYNTAX_H

#include "format/error.h"
#include "format/record.h"

#define EXPRESSION_LABEL "expression"

enum { MOST_EXPRESSION_BYTES = 1 << 16, MOST_NESTING = 100 };

/* All but the last are terms: they stand for indexes. */
typedef enum { STEP_NAME, STEP_PREFIX, STEP_GROUP, STEP_JOIN } step_kind;

/* Steps are for a stack: a term pushes a set, and a join replaces the last `count` sets by one. */
typedef struct {
    step_kind kind;
    bool negated;
    hyb_operation operation; /* of a join */
    size_t count;            /* of a term, the indexes that it is bound to */
    const char *name;        /* of a term; a group's ends in its slash */
} hyb_step;

typedef struct {
    hyb_step *steps;
    size_t step_count;
    char *names;
} hyb_expression;

/* Any text is safe. A join never has one of its own operation as an operand, unless that is
 * negated. The expression must be freed even after a failure. */
hyb_status hyb_expression_parse(const char *text, hyb_expression *expression, hyb_error *error);
void hyb_expression_free(hyb_expression *expression);

typedef struct {
    char text[2 * HYB_MAX_NAME + sizeof "\"\"*"];
} hyb_spelling;

/* A term as it would be typed. */
hyb_spelling hyb_spell_term(step_kind kind, hyb_span name);

#endif
