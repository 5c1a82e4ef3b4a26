/* An open index: its image, and where the queries find each section. */
#ifndef HYB_READER_INDEX_H
#define HYB_READER_INDEX_H

#include "format/hybrid.h"
#include "format/tree.h"
#include "reader/image.h"
#include "reader/kernel.h"
#include "reader/sets/kernel.h"

/* The default size of a superblock, which every class but CLASS_ANY has. */
enum { USUAL_SHIFT = 13 };

typedef struct {
    const uint8_t *payload, *superblocks, *hyperblocks, *samples[2];
    uint64_t payload_size;    /* less the slack: any offset up to this can be read from */
    uint64_t last_superblock; /* 0 if there is none */
    uint64_t spread[2];       /* superblocks per 2^32 zeros, or ones */
    uint8_t shift, blocks;    /* of a superblock */
    uint8_t sample_shift[2];
    uint8_t class; /* a hybrid_class */
} hyb_hybrid;

enum { USUAL_LIST_REACH = 648 };

typedef struct {
    const uint8_t *directory, *lists;
    const uint8_t *samples[CHUNK_ORDERS]; /* NULL without that section */
    uint64_t lists_size, values, chunks;
    uint64_t usual_offsets; /* a list below this one has USUAL_LIST_REACH bytes of the image */
    uint8_t key_shift[CHUNK_ORDERS];
    bool runs, bit; /* whether runs or positions are stored, and of which bit */
} hyb_sparse;

ALWAYS_INLINE const uint8_t *chunk_sample_at(const hyb_sparse *sparse, chunk_order order,
                                             uint64_t key) {
    return sparse->samples[order] + (key >> sparse->key_shift[order]) * CHUNK_SAMPLE_BYTES;
}

struct hyb_scouting;

typedef hyb_status hyb_index_step(hyb_index *index, const hyb_header *header, hyb_error *error);
typedef hyb_status hyb_index_check(const hyb_index *index, hyb_error *error);

enum { MOST_USAGE = 9 };

/* Fills in at most MOST_USAGE lines of the account of where the bytes go. */
typedef hyb_status hyb_index_account(const hyb_index *index, hyb_usage *usage, size_t *lines,
                                     hyb_error *error);

/* A way to store a bitvector. */
typedef struct {
    hyb_index_step *prepare; /* finds the sections, and picks the kernel's queries */

    /* The structural rules. Together they leave one meaning for the bytes, so every query on an
     * index that passes agrees with every other. The pages must have been verified. */
    hyb_index_check *verify;
    hyb_index_account *measure;                   /* or NULL */
    bool (*scout)(struct hyb_scouting *scouting); /* see reader/scout.h */
} hyb_form_row;

/* What an index is for. Its steps come after those of its form, and any of them may be NULL. */
typedef struct {
    bool has_form; /* it stores one bitvector */
    hyb_index_step *prepare;
    hyb_index_check *verify;
    hyb_index_account *measure;        /* if it has no form */
    void (*release)(hyb_index *index); /* of `tree` or `shards`, even if `prepare` has failed */
} hyb_kind_row;

extern const hyb_form_row hyb_hybrid_form, hyb_sparse_form;
extern const hyb_kind_row hyb_plcp_kind, hyb_tree_kind, hyb_search_kind, hyb_array_kind;

/* Programs keep very many small indexes open, so each byte here counts. */
struct hyb_index {
    /* The three that are atomic change once, when every page has been checked. */
    const hyb_queries *_Atomic queries; /* for callers: in a text index, these refuse */
    uint64_t length, count[2];          /* of the stored bitvector */
    union {
        hyb_hybrid hybrid;
        hyb_sparse sparse;
    };
    const hyb_set_kernel *sets;
    const hyb_queries *_Atomic bit_queries; /* on the stored bitvector, whatever the kind */
    hyb_info info;
    hyb_image image;
    /* With no scout in front: `ungated`, its gated table, or one that switches between them. */
    const hyb_queries *_Atomic direct;
    const hyb_queries *ungated; /* the kernel's */
    union {
        hyb_tree *tree;            /* of a wavelet tree or a BWT index */
        struct hyb_shards *shards; /* of a search index */
    };
    uint64_t stamp;         /* for catalog/cache.c */
    uint8_t piece_shift;    /* about how long its pieces are, in powers of two */
    bool length_unknown;    /* as its header says, or in a catalog its record */
    atomic_uchar asked_for; /* one more than the kind that a question of the wrong kind needed */

    /* For reader/cold.c. */
    atomic_bool may_be_cold;
    _Atomic(uint32_t) scouted; /* queries so far */
};

_Static_assert(sizeof(hyb_index) <= 296, "with its image and source, it takes under 500 bytes");

/* As in hyb_cursor, for the stored bitvector. */
ALWAYS_INLINE uint64_t entries_of(const hyb_index *index) {
    return index->image.form == FORM_HYBRID
               ? index->hybrid.payload_size + index->hybrid.last_superblock
               : index->sparse.values;
}

ALWAYS_INLINE bool may_be_cold(const hyb_index *index) {
    return atomic_load_explicit(&index->may_be_cold, memory_order_relaxed);
}

/* NULL for a kind that stores no bitvector of its own. */
const hyb_form_row *hyb_form_of(const hyb_index *index);

/* Opens the image at a range of a source, and takes its own reference to the source. */
hyb_status hyb_index_open(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                          unsigned flags, hyb_index **out, hyb_error *error);

/* Notes, for hyb_query_status, a question that only another kind could answer. */
uint64_t hyb_index_refuse(const hyb_index *index, hyb_kind needed);

/* Sets the tables of queries, once the form has set `ungated`. */
void hyb_choose_queries(hyb_index *index);

/* What a text index gives for the queries of a bitvector. */
extern const hyb_queries hyb_refusals;

/* The length of the longest of some indexes, and whether that is a true one. */
typedef struct {
    uint64_t length;
    bool known;
} hyb_extent;

static inline hyb_extent longer_extent(hyb_extent a, hyb_extent b) {
    return a.length > b.length || (a.length == b.length && a.known) ? a : b;
}

static inline hyb_extent extent_of_all(const hyb_index *const *indexes, size_t count) {
    hyb_extent longest = {0, !count};
    for (size_t i = 0; i < count; i++)
        if (indexes[i])
            longest = longer_extent(longest,
                                    (hyb_extent){indexes[i]->length, !indexes[i]->length_unknown});
    return longest;
}

static inline hyb_status require_kind(const hyb_index *index, hyb_kind kind, hyb_error *error) {
    if (index->info.kind == kind) return HYB_OK;
    return FAIL(error, HYB_ERROR_KIND, index->image.name, "is %s, not %s",
                hyb_kind_name(index->image.kind), hyb_kind_name((uint8_t)kind));
}

static inline hyb_status require_bitvector(const hyb_index *index, hyb_error *error) {
    return require_kind(index, HYB_KIND_BITVECTOR, error);
}

#endif
