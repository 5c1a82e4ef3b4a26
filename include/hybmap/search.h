/* Search indexes find where a string occurs in many documents. They are opened, verified, stored in
 * catalogs and packed like any other index. hybmap.h includes this header, and its rules apply
 * here.
 *
 * A document has a name and any bytes. Documents are numbered from 0, in the order in which they
 * were added. A match never spans two documents. The index replaces the text, since any range of it
 * can be extracted. hyb_length gives the total size of the documents, and hyb_describe gives their
 * number.
 *
 * The documents are divided into shards. A query searches each shard in turn, and opens it on first
 * use. An open shard takes 28 KB. To limit memory, once 512 are open, any further shard that is
 * smaller than 32 KiB is closed again after each call.
 *
 * Each call returns its own errors. An index of another kind gives HYB_ERROR_KIND. hyb_verify
 * checks every structure, but not that they all describe the same text. On a crafted file, a call
 * that finds a disagreement fails with HYB_ERROR_DAMAGED. */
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

/* Stores the number of occurrences of each pattern, including overlapping ones, in time
 * proportional to its length. Counting many patterns in one call is faster. The empty pattern
 * occurs at every offset, and at the end of each document. */
HYB_API hyb_status hyb_search_count(const hyb_index *index, const hyb_pattern *patterns,
                                    size_t count, uint64_t *out, hyb_error *error);

/* Skips `skip` matches, stores the next ones, and sets *count to their number. *count is less than
 * `capacity` only at the end. The order of matches is always the same for one index, but is not
 * their order in the text. The cost is one count, plus about half the sample distance in steps for
 * each match that is stored. */
HYB_API hyb_status hyb_search_find(const hyb_index *index, hyb_pattern pattern, uint64_t skip,
                                   hyb_match *matches, size_t capacity, size_t *count,
                                   hyb_error *error);

/* ASCII letters match in either case. A pattern with other cased letters gives HYB_ERROR_MISUSE. */
#define HYB_MATCH_IGNORE_CASE 0x1U
/* IUPAC codes in a pattern, such as R, Y and N, match their bases and themselves. The code I
 * matches any base, and T equals U. */
#define HYB_MATCH_IUPAC 0x2U
/* The reverse complement matches too. A site that matches on both strands counts twice. T equals
 * U. */
#define HYB_MATCH_BOTH_STRANDS 0x4U

/* A field that is zero gets its default. Set struct_size to the size of the struct. */
typedef struct {
    uint32_t struct_size;
    uint32_t flags;      /* any of the three flags above */
    uint32_t mismatches; /* substituted bytes to allow, up to 255 */
    uint64_t most;       /* stop after this many matches of a pattern; 0 means no limit */
} hyb_matching;

/* Later releases may add fields at the end, so do not allocate this struct yourself. */
typedef struct {
    uint64_t pattern, document, offset;
    uint32_t mismatches;
    bool reverse; /* the reverse complement matches at this offset */
} hyb_hit;

/* Like hyb_search_count, with options for approximate matching, which may be NULL. Unless `visit`
 * is NULL, it is called for every match, in no particular order and with bounded memory. If it
 * returns false, the call ends and the counts are undefined.
 *
 * The search works backwards from the end of a pattern, and takes one step for each variant that
 * occurs in the documents. A pattern that takes more than 2^24 steps in one shard gives
 * HYB_ERROR_LIMIT. */
HYB_API hyb_status hyb_search_match(const hyb_index *index, const hyb_pattern *patterns,
                                    size_t count, const hyb_matching *options, uint64_t *counts,
                                    bool (*visit)(const hyb_hit *hit, void *context), void *context,
                                    hyb_error *error);

/* Appends one bit for each document, which is set if the document contains a match as defined by
 * hyb_search_match. This costs as much as finding all the matches. */
HYB_API hyb_status hyb_writer_append_holders(hyb_writer *writer, const hyb_index *index,
                                             const hyb_pattern *patterns, size_t count,
                                             const hyb_matching *options, hyb_error *error);

/* A span is a maximal match: a range of a text that occurs `count` times in the documents, and
 * would not occur if it were extended by one byte at either end. */
typedef struct {
    uint64_t start, end, count;
} hyb_search_span;

/* Calls `visit` for each span of `at_least` bytes or more, in order of their starts, until it
 * returns false. This takes about two steps for each byte inside a span, and far fewer elsewhere.
 * Long overlapping spans take more. Beyond 2^24 steps plus 256 for each byte, it fails with
 * HYB_ERROR_LIMIT. */
HYB_API hyb_status hyb_search_spans(const hyb_index *index, hyb_pattern text, uint64_t at_least,
                                    bool (*visit)(const hyb_search_span *span, void *context),
                                    void *context, hyb_error *error);

/* Copies the bytes [start, end) of a document. This takes one step for each byte, plus up to twice
 * the sample distance. It gives HYB_ERROR_MISUSE unless start <= end <= the document's size. */
HYB_API hyb_status hyb_search_extract(const hyb_index *index, uint64_t document, uint64_t start,
                                      uint64_t end, void *bytes, hyb_error *error);

/* A document's name may hold any bytes except zero. It may be empty, and need not be unique. */
#define HYB_MAX_DOCUMENT_NAME 4095

typedef struct {
    uint64_t size;
    char name[HYB_MAX_DOCUMENT_NAME + 1];
} hyb_document;

/* Gets a document's size and name in O(log n). A number that is out of range gives
 * HYB_ERROR_MISUSE. */
HYB_API hyb_status hyb_search_document(const hyb_index *index, uint64_t document, hyb_document *out,
                                       hyb_error *error);

/* Finds the first document with that name, starting at number *document, and stores its number
 * there. Fails with HYB_ERROR_NOT_FOUND if there is none. The time is linear in the number of
 * names. A run of consecutively numbered names, such as "line 7", "line 8" and so on, takes
 * constant time. */
HYB_API hyb_status hyb_search_lookup(const hyb_index *index, const char *name, uint64_t *document,
                                     hyb_error *error);

/* ---- Building ---- */

/* A field that is zero gets its default. Set struct_size to the size of the struct. The same
 * documents and options give the same file, unless the default `memory` is less than 1.5 GiB per
 * thread. */
typedef struct {
    uint32_t struct_size;
    uint32_t threads; /* 1 to 64; default: one for each core, as far as memory allows */
    uint64_t memory;  /* bytes, at least 16 MiB; default: half of what the process may use */

    /* From 1 to 1024. A larger one makes the index smaller and hyb_search_find slower. By default,
     * each shard gets one from 32 to 256, according to how well it compresses. */
    uint32_t sample_distance;

    uint32_t upper_case; /* 1 converts a-z to A-Z, in the documents and in patterns */
} hyb_search_options;

/* Turns an empty writer into the writer of a search index. After this, use only the calls below,
 * and then hyb_writer_finish or hyb_writer_abort. `options` may be NULL. A writer to memory needs
 * room for the finished index in addition to `memory`. */
HYB_API hyb_status hyb_writer_start_search(hyb_writer *writer, const hyb_search_options *options,
                                           hyb_error *error);

/* Starts a new document, or continues the last one if `name` is NULL. A call that fills a shard may
 * block until a shard has been sorted. A document needs about 5.6 bytes of memory for each byte, or
 * 9.6 if it has 2 GiB or more. If it does not fit, the call fails with HYB_ERROR_LIMIT and says how
 * much memory is needed. */
HYB_API hyb_status hyb_writer_append_document(hyb_writer *writer, const char *name,
                                              const void *bytes, size_t size, hyb_error *error);

/* Returns the error that appending a document of this name and size would give, without changing
 * anything. Use it to fail early. */
HYB_API hyb_status hyb_writer_check_document(const hyb_writer *writer, const char *name,
                                             uint64_t size, hyb_error *error);

/* Verifies a search index, and appends its documents by copying its shards. Nothing is sorted
 * again, so they keep the sample distance and the upper_case setting that they were built with. */
HYB_API hyb_status hyb_writer_append_search(hyb_writer *writer, const hyb_index *index,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
