/* The text of an expression, and the steps that it is parsed into. */
#ifndef HYB_QUERY_SYNTAX_H
#define HYB_QUERY_SYNTAX_H

#include "format/record.h"
#include "query/compare.h"

#define EXPRESSION_LABEL "expression"

enum { MOST_EXPRESSION_BYTES = 1 << 16, MOST_NESTING = 100 };
enum { MOST_LEVELS = 400, MOST_INDEXES = 1 << 20 };

/* The first three are terms: they stand for indexes. */
typedef enum {
    STEP_NAME,
    STEP_PREFIX,
    STEP_GROUP,
    STEP_ONES,
    STEP_RANGE,
    STEP_JOIN,
    STEP_AT_LEAST
} step_kind;

/* A comparison as it was written. The parser also says which of its bounds are strict. */
typedef struct hyb_range_term {
    const char *name, *ends[2]; /* NULL for an open one */
    const hyb_index *index;     /* once it is bound */
    hyb_comparison comparison;
    struct hyb_range_term *next;
} hyb_range_term;

/* Steps are for a stack. A join or STEP_AT_LEAST replaces the last `count` sets by one. The others
 * push one, but a wildcard that is an operand of STEP_AT_LEAST pushes one for each of its indexes.
 */
typedef struct {
    step_kind kind;
    bool negated;
    bool of_groups; /* a STEP_GROUP, or a STEP_PREFIX that stands for the groups that it matches */
    hyb_operation operation; /* of a join */
    size_t count;            /* of a term, the indexes that it is bound to */
    size_t threshold_ahead;  /* of such a wildcard, how many steps later that is; else 0 */
    union {
        uint64_t least;
        const char *name; /* of a term; a group's ends in its slash */
        uint64_t end;     /* STEP_ONES has a one at every position before it */
        hyb_range_term *range;
    };
} hyb_step;

static inline bool is_term(const hyb_step *step) { return step->kind <= STEP_GROUP; }

typedef struct {
    hyb_step *steps;
    size_t step_count;
    uint32_t levels; /* at least as many as its joins nest */
    char *names;
    hyb_range_term *ranges; /* those that it owns */
} hyb_expression;

static inline hyb_step *last_step(const hyb_expression *expression) {
    return &expression->steps[expression->step_count - 1];
}

static inline void push_step(hyb_expression *expression, hyb_step step) {
    expression->steps[expression->step_count++] = step;
}

/* How many operands the last set gives to a join. One that is itself a join of that operation hands
 * its own over, so that the plan can order them all. */
static inline size_t take_operands_for(hyb_expression *expression, hyb_operation operation) {
    const hyb_step *const last = last_step(expression);
    const bool alike = last->kind == STEP_JOIN && last->operation == operation && !last->negated;
    expression->step_count -= alike;
    return alike ? last->count : 1;
}

/* The columns of a table of eight cases, with a bit for each. */
enum { IN_FIRST = 0xaa, IN_SECOND = 0xcc, BEFORE_BOUND = 0xf0 };

/* The cases in which an expression has a one, if the index of its first term has one in those of
 * IN_FIRST, and any other in those of IN_SECOND. A STEP_ONES ends at 0, at `bound` or beyond every
 * case, and a range has no ones. `stack` has a byte for each step and each index. */
uint8_t hyb_expression_truth(const hyb_expression *expression, uint64_t bound, uint8_t *stack);

/* Any text is safe. The expression must be freed even after a failure. */
hyb_status hyb_expression_parse(const char *text, hyb_expression *expression, hyb_error *error);
void hyb_expression_free(hyb_expression *expression);

typedef struct {
    char text[2 * HYB_MAX_NAME + sizeof "\"\"*"];
} hyb_spelling;

/* A term as it would be typed. */
hyb_spelling hyb_spell_term(step_kind kind, hyb_span name);

#endif
