/* Search indexes: where a string occurs among many documents. They are opened, verified, catalogued
 * and packed like any other index. The conventions of hybmap.h hold, and that header includes this.
 *
 * A document is a name and any bytes, and documents are numbered from 0 in the order of adding. A
 * match never spans two. The index replaces the text, since any range of it can be extracted.
 * hyb_length gives the bytes of all documents, and hyb_describe their number.
 *
 * Documents are kept in shards, each of which a query asks in turn and opens when first it does.
 * That takes 28 KB, so past the first 512, one that is itself under 32 KiB is opened for each call.
 * Each call returns its own failure; an index of another kind is HYB_ERROR_KIND. hyb_verify checks
 * every part, but not that they are of one text: on a crafted file, a call that finds them to
 * disagree fails with HYB_ERROR_DAMAGED. */
#ifndef HYBMAP_SEARCH_H
#define HYBMAP_SEARCH_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    const void *bytes;
    size_t size;
} hyb_pattern;

typedef struct {
    uint64_t document, offset;
} hyb_match;

/* Stores how often each pattern occurs, overlaps included, in time that follows its size. Many at
 * once are faster. The empty pattern occurs at every offset, and at each end. */
HYB_API hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns,
                                    size_t count, uint64_t *out, hyb_error *error);

/* Passes over `skip` matches, stores the next, and sets *count, which is less than `capacity` only
 * at the end. Their order is fixed for the index, but is not that of the text. Costs one count, and
 * for each match stored, half the sample distance in steps. */
HYB_API hyb_status hyb_search_find(const hyb_index *index, hyb_pattern pattern, uint64_t skip,
                                   hyb_match *matches, size_t capacity, size_t *count,
                                   hyb_error *error);

/* ASCII letters match in either case. A pattern with other letters that have a case is misuse. */
#define HYB_MATCH_IGNORE_CASE 0x1U
/* A pattern's R, Y, N and other IUPAC codes match their bases and themselves. I is as N, and T
 * and U are one base. */
#define HYB_MATCH_IUPAC 0x2U
/* The reverse complement matches too. A site that both match counts twice. T and U are one base. */
#define HYB_MATCH_BOTH_STRANDS 0x4U

/* Zero means the default in every field; struct_size is as in hyb_writer_options. */
typedef struct {
    uint32_t struct_size;
    uint32_t flags;      /* any of those three */
    uint32_t mismatches; /* up to 255: so many bytes may be others, but none added or lost */
    uint64_t most;       /* of each pattern's matches, any so many are taken; default: all */
} hyb_matching;

/* Later releases may add fields at the end, so only the library makes one of these. */
typedef struct {
    uint64_t pattern, document, offset;
    uint32_t mismatches;
    bool reverse; /* it is the reverse complement that starts at the offset */
} hyb_hit;

/* As hyb_search_count, under options that may be NULL. Unless `visit` is NULL, it also finds every
 * match, in no useful order and in bounded memory. If `visit` returns false the call ends, and the
 * counts mean nothing.
 *
 * The time follows the number of distinct strings in the documents that match some end of a
 * pattern. Each is a step, and a pattern that takes over 2^24 in one shard is HYB_ERROR_LIMIT. */
HYB_API hyb_status hyb_search_match(const hyb_index *index, const hyb_pattern *patterns,
                                    size_t count, const hyb_matching *options, uint64_t *counts,
                                    bool (*visit)(const hyb_hit *hit, void *context), void *context,
                                    hyb_error *error);

/* Appends a bit for each document, which is set if that holds one of the matches that
 * hyb_search_match would visit. It costs what finding them all does. */
HYB_API hyb_status hyb_writer_append_holders(hyb_writer *writer, const hyb_index *index,
                                             const hyb_pattern *patterns, size_t count,
                                             const hyb_matching *options, hyb_error *error);

/* A span: a piece of a text that occurs `count` times, and would not if it were a byte longer at
 * either end. */
typedef struct {
    uint64_t start, end, count;
} hyb_search_span;

/* Visits the spans of at least so many bytes by their starts, until `visit` returns false. That
 * takes about two steps for each byte in a span, and far fewer elsewhere. Long spans that overlap
 * take more, and past 2^24 steps and 256 for each byte, it is HYB_ERROR_LIMIT. */
HYB_API hyb_status hyb_search_spans(const hyb_index *index, hyb_pattern text, uint64_t at_least,
                                    bool (*visit)(const hyb_search_span *span, void *context),
                                    void *context, hyb_error *error);

/* Copies [start, end) of a document, for a step per byte and up to twice the sample distance more.
 * It is misuse unless start <= end <= its size. */
HYB_API hyb_status hyb_search_extract(const hyb_index *index, uint64_t document, uint64_t start,
                                      uint64_t end, void *bytes, hyb_error *error);

/* A name is any bytes but zero, and may be empty or repeated. */
#define HYB_MAX_DOCUMENT_NAME 4095

typedef struct {
    uint64_t size;
    char name[HYB_MAX_DOCUMENT_NAME + 1];
} hyb_document;

/* O(log n). A number past the last is misuse. */
HYB_API hyb_status hyb_search_document(const hyb_index *index, uint64_t document, hyb_document *out,
                                       hyb_error *error);

/* Moves *document on to the first of that name from there on, or fails with HYB_ERROR_NOT_FOUND.
 * Reads the names in order, but takes a run such as "line 7", "line 8", ... in one step. */
HYB_API hyb_status hyb_search_lookup(const hyb_index *index, const char *name, uint64_t *document,
                                     hyb_error *error);

/* ---- Building ---- */

/* Zero means the default in every field; struct_size is as in hyb_writer_options. The same
 * documents and options give the same bytes, unless the default memory leaves a thread under 1.5
 * GiB. */
typedef struct {
    uint32_t struct_size;
    uint32_t threads; /* 1 to 64, which share the memory; default: those that fit, one a core */
    uint64_t memory;  /* bytes, at least 16 MiB; default: half of what the process may use */

    /* From 1 to 1024. A larger one makes the index smaller and hyb_search_find slower. By default,
     * each shard gets one from 32 to 256, according to how well it compresses. */
    uint32_t sample_distance;

    uint32_t upper_case; /* 1 turns a to z into A to Z, in the documents and in patterns for them */
} hyb_search_options;

/* Makes an empty writer that of a search index. Only the calls below, and then hyb_writer_finish or
 * hyb_writer_abort, may follow. `options` may be NULL. A writer to memory also holds its result. */
HYB_API hyb_status hyb_writer_start_search(hyb_writer *writer, const hyb_search_options *options,
                                           hyb_error *error);

/* Starts a document, or with a NULL name goes on with the last. The call that fills a shard may
 * wait for it to be sorted. A document needs about 5.6 bytes of memory per byte, or 9.6 from 2 GiB
 * on; past what there is, the call is HYB_ERROR_LIMIT and says how much would do. */
HYB_API hyb_status hyb_writer_append_document(hyb_writer *writer, const char *name,
                                              const void *bytes, size_t size, hyb_error *error);

/* Fails as appending such a document would, and changes nothing; so a build can refuse at once. */
HYB_API hyb_status hyb_writer_check_document(const hyb_writer *writer, const char *name,
                                             uint64_t size, hyb_error *error);

/* Verifies a search index, and appends its documents by copying its shards. Nothing is sorted,
 * so they keep the sample distance and the upper_case that they were built with. */
HYB_API hyb_status hyb_writer_append_search(hyb_writer *writer, const hyb_index *index,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
