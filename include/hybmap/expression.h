/* Expressions over bitvectors, written as text or built from nodes. hybmap.h includes this header,
 * and its rules apply here.
 *
 *   not, and, xor, or, ( )    from highest precedence to lowest, in any letter case
 *   town/Oslo                 the index of that name
 *   "town/New York"           a quoted name; the only escapes are \" and \\
 *   age/2*                    the union of all indexes, or BED groups, whose names start so
 *   exons/                    a group: the indexes whose names start so, one at a time
 *   at least 2 of (a b c)     the positions in that many operands; also at least 3 of day*
 *   price < 5                 the matching rows of an ordered column; also <=, =, !=, >= and >
 *   price between -1.5 and 7  includes both ends; a value may be an ISO 8601 date or time
 *
 * If an expression has groups, its result has one part for each name inside any of them, such as
 * "chr1". In that part, each group stands for its index of that name, or for an empty set if it has
 * none. Without groups, the result has one part. A part is as long as the longest index in it, and
 * `not` complements within that length. */
#ifndef HYBMAP_EXPRESSION_H
#define HYBMAP_EXPRESSION_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

struct hyb_snapshot;

/* Use a result from one thread at a time. A result without groups can also be used in the child
 * after fork. */
typedef struct hyb_result hyb_result;

/* The name must be valid as a catalog's name. */
typedef struct {
    const char *name;
    const hyb_index *index;
} hyb_operand;

/* Prepares the result of an expression over open indexes, which must have distinct names. The
 * indexes and their names must outlive the result. No bits are read until you read the result.
 * Release it with hyb_result_close.
 *
 * - A syntax error gives HYB_ERROR_MISUSE, and the message says where it is.
 * - A name, wildcard or group that matches nothing gives HYB_ERROR_NOT_FOUND, and the message
 *   suggests similar names.
 * - HYB_ERROR_LIMIT means more than 65,536 bytes of text, 100 levels of parentheses, 2^20 indexes
 *   in one part, or 2^24 names inside the groups. Each index takes up to 8 KiB. */
HYB_API hyb_status hyb_evaluate(const char *expression, const hyb_operand *operands, size_t count,
                                hyb_result **out, hyb_error *error);

/* With this flag, a value that no row of its column has matches no rows, instead of giving
 * HYB_ERROR_NOT_FOUND. Groups that name their sequences differently, such as chr1 and 1, are also
 * accepted. */
#define HYB_EVALUATE_MISSING_OK 0x800U

/* Like hyb_evaluate, but looks the names up in a snapshot. If the expression has groups, the
 * snapshot must outlive the result. The flags are those of hyb_open, and HYB_EVALUATE_MISSING_OK.
 *
 * If the snapshot has a table, a result without groups is at least as long as the table, so `not`
 * covers all its rows. Combining a column with a longer index, or using a column as a group, gives
 * HYB_ERROR_MISUSE.
 *
 * An entry with the tag hybmap.length=unknown has no recorded length, so it ends at its last set
 * bit. A result that would have to continue past that end, such as the entry's complement, gives
 * HYB_ERROR_MISUSE with HYB_CAUSE_UNKNOWN_LENGTH. If you write a result or a combination that ends
 * where such an entry does, its length is marked as unknown too, and it gets the tag when it is
 * added to a catalog. */
HYB_API hyb_status hyb_snapshot_evaluate(struct hyb_snapshot *snapshot, const char *expression,
                                         unsigned flags, hyb_result **out, hyb_error *error);

typedef enum {
    HYB_NODE_AND = HYB_AND, /* these four combine one or more nodes */
    HYB_NODE_OR = HYB_OR,
    HYB_NODE_XOR = HYB_XOR,
    HYB_NODE_ANDNOT = HYB_ANDNOT,
    HYB_NODE_NOT = 4,     /* complements one node, within that node's own length */
    HYB_NODE_INDEX = 5,   /* `of` is a hyb_index */
    HYB_NODE_RESULT = 6,  /* `of` is a hyb_result without groups; all of it is used */
    HYB_NODE_AT_LEAST = 7 /* `of` is a hyb_at_least */
} hyb_node_kind;

/* A node is as long as its longest operand. `a and not b` is
 *
 *     hyb_node both[] = {{HYB_NODE_INDEX, a, 0}, {HYB_NODE_INDEX, b, 0}};
 *     hyb_node root = {HYB_NODE_ANDNOT, both, 2}; */
typedef struct hyb_node {
    uint32_t kind;  /* a hyb_node_kind */
    const void *of; /* an array of `count` nodes, unless the kind says otherwise */
    size_t count;
} hyb_node;

/* The positions that are in at least `least` of one or more nodes. */
typedef struct {
    uint64_t least;
    const hyb_node *nodes;
    size_t count;
} hyb_at_least;

/* Like hyb_evaluate, for a tree of nodes. The nodes are needed only during the call, but their
 * indexes and results must outlive the new result. Many threads may use the same result as a node,
 * provided that none reads it or seeks in it. If a node's length is marked as unknown, its
 * complement extends to the end of the whole expression. HYB_ERROR_LIMIT means more than 400
 * levels, or more than 2^20 uses of indexes. */
HYB_API hyb_status hyb_evaluate_node(const hyb_node *root, hyb_result **out, hyb_error *error);

HYB_API void hyb_result_close(hyb_result *result);

/* Later releases may add fields at the end, so do not allocate this struct yourself. */
typedef struct {
    size_t part_count;             /* at least 1 */
    const char *const *part_names; /* in byte order; NULL if there is no group */
    const char *warning;           /* always NULL */
    uint64_t length;               /* of the current part */
    uint64_t bytes;                /* of the indexes that the current part is computed from */
} hyb_result_info;

/* Takes O(1) time. The struct is valid until hyb_result_close. hyb_result_seek updates its `length`
 * and `bytes`. */
HYB_API const hyb_result_info *hyb_result_describe(const hyb_result *result);

/* ---- Reading ----
 *
 * A result has a current position, which starts at position 0 of part 0. The calls below read
 * forwards from there, in one pass and with no temporary index, and stop at the end of the part.
 * Once one of them has failed, they all return that error until the next seek. */

/* Moves to any position of any part. Unless it moves forwards within the current part, its time is
 * proportional to the number of indexes in the part. */
HYB_API hyb_status hyb_result_seek(hyb_result *result, size_t part, uint64_t position,
                                   hyb_error *error);

/* Skips up to `most` set bits, and stores the number skipped in *ones. Pass HYB_NONE to count all
 * remaining set bits. */
HYB_API hyb_status hyb_result_skip(hyb_result *result, uint64_t most, uint64_t *ones,
                                   hyb_error *error);

/* Like hyb_read_positions and hyb_read_runs. */
HYB_API hyb_status hyb_result_read_positions(hyb_result *result, uint64_t *positions,
                                             size_t capacity, size_t *count, hyb_error *error);
HYB_API hyb_status hyb_result_read_runs(hyb_result *result, hyb_run *runs, size_t capacity,
                                        size_t *count, hyb_error *error);

/* Like hyb_read_bits, for the next `count` bits. They must lie within the part. */
HYB_API hyb_status hyb_result_read_bits(hyb_result *result, uint64_t count, uint64_t *words,
                                        hyb_error *error);

/* Appends a bitvector as long as the part. It has the next `most` set bits of the result, or all
 * remaining ones for HYB_NONE, at their own positions. All its other bits are 0. If reading fails,
 * the writer fails too. */
HYB_API hyb_status hyb_writer_append_result(hyb_writer *writer, hyb_result *result, uint64_t most,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
