/* What a kernel provides: the logic in reader/logic/, compiled for one instruction set. */
#ifndef HYB_READER_KERNEL_H
#define HYB_READER_KERNEL_H

#include "hybmap.h"

typedef uint64_t hyb_query(const hyb_index *index, uint64_t argument);
typedef void hyb_batch(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out);
typedef void hyb_hint(const hyb_index *index, uint64_t argument);

/* What the queries on a hybrid index have compiled in; see reader/forms/hybrid.c. */
typedef enum { CLASS_ANY, CLASS_SMALL, CLASS_LARGE } hybrid_class;

/* The queries on one form. Arrays are indexed by the bit that is counted or sought. */
typedef struct hyb_queries {
    hyb_query *rank[2], *select[2], *get;

    /* The 64 bits from a position on, of which those past its block mean nothing. Only the hybrid
     * form has it, and only with no gate. */
    hyb_query *word;

    int (*get_rank)(const hyb_index *index, uint64_t i, uint64_t *rank);
    hyb_batch *rank_many[2], *select_many[2];
    void (*get_rank_many)(const hyb_index *index, const uint64_t *in, size_t count, int8_t *bits,
                          uint64_t *ranks);
    hyb_hint *prefetch_rank, *prefetch_select[2];

    /* Of a kernel's table: the same with reads that pass the image's gate, and with the scout in
     * front of its batches. */
    const struct hyb_queries *gated, *scouted;
} hyb_queries;

typedef struct {
    const hyb_queries *hybrid, *small_hybrid, *large_hybrid, *positions, *runs;

    /* NULL if a payload, followed by PAYLOAD_SLACK readable bytes, obeys every rule of its mode and
     * holds `ones` ones. Otherwise what is wrong. */
    const char *(*payload_fault)(uint32_t mode, const uint8_t *payload, uint32_t size,
                                 uint32_t blocks, uint32_t ones);
} hyb_reader_kernel;

const hyb_reader_kernel *hyb_reader_kernel_current(void);

extern const hyb_reader_kernel hyb_reader_portable, hyb_reader_popcnt, hyb_reader_avx2_no_pdep,
    hyb_reader_avx2, hyb_reader_avx512, hyb_reader_neon;

#endif
