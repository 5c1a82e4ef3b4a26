/* Expressions over bitvectors: as text over their names, or as nodes. The conventions of hybmap.h
 * hold, and that header includes this one.
 *
 *   not, and, xor, or, ( )    binding in that order, in any letter case
 *   town/Oslo                 the index of that name
 *   "town/New York"           the same; in double quotes only \" and \\ are special
 *   age/2*                    the union of all whose names start so; over BED groups, of those
 * groups exons/                    a group: the names that start so, one at a time price < 5 the
 * rows of an ordered column; also <=, =, >= and >, between spaces price between -1.5 and 7  with
 * both ends; a value may be a date or a time, as in ISO 8601
 *
 * With groups, the result has a part for each name below any of them, such as "chr1". In that part
 * each group stands for its index of that name, or for an empty one. Without groups it has one
 * part. A part is as long as the longest index in it, and `not` complements within that length. */
#ifndef HYBMAP_EXPRESSION_H
#define HYBMAP_EXPRESSION_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

struct hyb_snapshot;

/* For one thread at a time. One without groups can be used in a child of fork. */
typedef struct hyb_result hyb_result;

/* The name follows the rules of a catalog's. */
typedef struct {
    const char *name;
    const hyb_index *index;
} hyb_operand;

/* Prepares the result of an expression over open indexes, which must have distinct names. They and
 * their names must outlive it. No bit is read until the result is. The caller closes it.
 *
 * - A syntax error is HYB_ERROR_MISUSE, and the message gives its place.
 * - A name, prefix or group that matches nothing is HYB_ERROR_NOT_FOUND, with near ones.
 * - HYB_ERROR_LIMIT is for more than 65,536 bytes, 100 levels of parentheses, 2^20 indexes in one
 *   part (each takes up to 8 KiB), or 2^24 names below the groups. */
HYB_API hyb_status hyb_evaluate(const char *expression, const hyb_operand *operands, size_t count,
                                hyb_result **out, hyb_error *error);

/* A value that no row of its column has stands for no rows, and is not HYB_ERROR_NOT_FOUND. Groups
 * whose names seem to follow different conventions, such as chr1 and 1, are not refused. */
#define HYB_EVALUATE_MISSING_OK 0x800U

/* The same over the names of a snapshot, which must outlive a result that has groups. The flags
 * are hyb_open's, and that one.
 *
 * If the snapshot has a table, a result without groups has at least its rows, so `not` covers them
 * all. It is misuse to combine a column with a longer index, or to name a column as a group.
 *
 * The tag hybmap.length=unknown says that an entry ends at its last one for want of a true length.
 * A result that would have ones up to such an end, as its complement does, is HYB_ERROR_MISUSE,
 * with HYB_CAUSE_UNKNOWN_LENGTH. What is written from such an entry, by a result or a combination,
 * keeps the mark if it ends there too, and gets the tag when it is added to a catalog. */
HYB_API hyb_status hyb_snapshot_evaluate(struct hyb_snapshot *snapshot, const char *expression,
                                         unsigned flags, hyb_result **out, hyb_error *error);

typedef enum {
    HYB_NODE_AND = HYB_AND, /* these four are of one or more nodes, as in hyb_count_combined */
    HYB_NODE_OR = HYB_OR,
    HYB_NODE_XOR = HYB_XOR,
    HYB_NODE_ANDNOT = HYB_ANDNOT,
    HYB_NODE_NOT = 4,     /* of one node, which it complements within that node's own length */
    HYB_NODE_INDEX = 5,   /* of a hyb_index */
    HYB_NODE_RESULT = 6,  /* of a hyb_result without groups: all of it, wherever its place is */
    HYB_NODE_AT_LEAST = 7 /* of a hyb_at_least; count is unused */
} hyb_node_kind;

/* A node is as long as its longest operand. `a and not b` is
 *
 *     hyb_node both[] = {{HYB_NODE_INDEX, a, 0}, {HYB_NODE_INDEX, b, 0}};
 *     hyb_node root = {HYB_NODE_ANDNOT, both, 2}; */
typedef struct hyb_node {
    uint32_t kind;  /* a hyb_node_kind */
    const void *of; /* an array of `count` nodes; or what the kind says, and then count is unused */
    size_t count;
} hyb_node;

/* The positions that are in at least `least` of one or more nodes. */
typedef struct {
    uint64_t least;
    const hyb_node *nodes;
    size_t count;
} hyb_at_least;

/* As hyb_evaluate. The nodes are needed only for the call, but their indexes and results must
 * outlive the new one. Many threads may use one result as a node, while none reads or seeks it.
 * HYB_NODE_NOT of a node whose length is marked as unknown reaches to the end of the root.
 * HYB_ERROR_LIMIT is for more than 400 levels, or 2^20 uses of indexes. */
HYB_API hyb_status hyb_evaluate_node(const hyb_node *root, hyb_result **out, hyb_error *error);

HYB_API void hyb_result_close(hyb_result *result);

/* Later releases may add fields at the end, so only the library makes one of these. */
typedef struct {
    size_t part_count;             /* at least 1 */
    const char *const *part_names; /* in byte order; NULL if there is no group */
    const char *warning;           /* always NULL */
    uint64_t length;               /* of the current part */
    uint64_t bytes;                /* of the indexes that the current part is computed from */
} hyb_result_info;

/* O(1). It is valid until hyb_result_close, and hyb_result_seek changes its length and bytes. */
HYB_API const hyb_result_info *hyb_result_describe(const hyb_result *result);

/* ---- Reading ----
 *
 * A result has a place, which starts at position 0 of part 0. The calls below read on from there,
 * in one pass with no temporary index, and stop at the end of the part. Once one has failed, the
 * others repeat that failure until the next seek. */

/* Moves to any position of any part. Unless that is forwards in the current one, the time follows
 * the number of indexes in it. */
HYB_API hyb_status hyb_result_seek(hyb_result *result, size_t part, uint64_t position,
                                   hyb_error *error);

/* Passes over at most `most` ones, and stores how many there were. HYB_NONE counts them all. */
HYB_API hyb_status hyb_result_skip(hyb_result *result, uint64_t most, uint64_t *ones,
                                   hyb_error *error);

/* As hyb_read_positions and hyb_read_runs. */
HYB_API hyb_status hyb_result_read_positions(hyb_result *result, uint64_t *positions,
                                             size_t capacity, size_t *count, hyb_error *error);
HYB_API hyb_status hyb_result_read_runs(hyb_result *result, hyb_run *runs, size_t capacity,
                                        size_t *count, hyb_error *error);

/* As hyb_read_bits, for the next `count` bits, which must lie within the part. */
HYB_API hyb_status hyb_result_read_bits(hyb_result *result, uint64_t count, uint64_t *words,
                                        hyb_error *error);

/* Appends as many bits as the part is long. The next `most` ones (HYB_NONE for all) are in their
 * places, and the rest are zeros. If reading fails, so does the writer. */
HYB_API hyb_status hyb_writer_append_result(hyb_writer *writer, hyb_result *result, uint64_t most,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
