/* A dense vector as it is being written. Its superblocks are encoded into the payload of a hybrid
 * image, and a log remembers each one. The log holds a uniform stretch of any length in one entry,
 * so the draft grows with the runs and not the length. */
#ifndef HYB_WRITER_DRAFT_H
#define HYB_WRITER_DRAFT_H

#include "writer/assembler.h"
#include "writer/runs.h"

enum { HYBRID_SECTIONS = 5, SPARSE_SECTIONS = 2 };

/* `count` superblocks alike; only uniform ones come in more than one. */
typedef struct {
    uint64_t count;
    uint32_t mode, ones, size;
} hyb_stretch;

typedef struct {
    hyb_assembler assembler;
    hyb_spool log;
    hyb_stretch uniform; /* not yet in the log */
    uint64_t ones, runs; /* runs of ones */
    bool last_bit;
    uint32_t shift; /* of a superblock */
} hyb_draft;

/* `extra_sections` will follow those of the form. */
hyb_status hyb_draft_start(hyb_draft *draft, hyb_spool empty, uint32_t shift,
                           uint32_t extra_sections, uint8_t alignment_shift, hyb_error *error);

/* `payloads` holds those of `count` superblocks, one after the other. */
hyb_status hyb_draft_add(hyb_draft *draft, const hyb_encoded *superblocks, size_t count,
                         const uint8_t *payloads, hyb_error *error);
hyb_status hyb_draft_add_uniform(hyb_draft *draft, bool bit, uint64_t count, hyb_error *error);

/* Ends the log and the payload section. */
hyb_status hyb_draft_close(hyb_draft *draft, hyb_error *error);

/* Adds the ones of a closed draft to an empty draft of runs. */
hyb_status hyb_draft_to_runs(const hyb_draft *draft, hyb_run_draft *runs, hyb_error *error);

void hyb_draft_free(hyb_draft *draft);

static inline uint64_t draft_stretches(const hyb_draft *draft) {
    return spool_size(&draft->log) / sizeof(uint64_t);
}

/* A log entry is the mode, and above it either a count or the ones and the size. */
enum { LOG_MODE_BITS = 3, LOG_ONES_BITS = 16 };

/* Reads the next of draft_stretches from a reader of the log. */
static inline hyb_status hyb_draft_next(const hyb_draft *draft, hyb_spool_reader *log,
                                        hyb_stretch *out, hyb_error *error) {
    const uint8_t *entry = NULL;
    TRY(hyb_spool_take(log, sizeof(uint64_t), &entry, error));
    const uint32_t mode = (uint32_t)(load64(entry) & low_mask(LOG_MODE_BITS));
    const uint64_t rest = load64(entry) >> LOG_MODE_BITS;
    *out = mode_is_uniform(mode)
               ? (hyb_stretch){rest, mode, (uint32_t)mode_base(mode) << draft->shift, 0}
               : (hyb_stretch){1, mode, (uint16_t)rest, (uint32_t)(rest >> LOG_ONES_BITS)};
    return HYB_OK;
}

/* ---- hybrid.c ---- */

/* The bytes of the hybrid form's sections, less its superblocks' payloads. */
uint64_t hyb_hybrid_overhead(hyb_totals vector, uint32_t shift, uint32_t select_spacing);

/* The bytes that those payloads would take, or another number on the same side of `enough`. */
hyb_status hyb_hybrid_payload_size(const hyb_run_draft *runs, hyb_layout layout, uint64_t enough,
                                   uint64_t *bytes, hyb_error *error);

/* Adds the other sections after a closed draft's payload. */
hyb_status hyb_hybrid_write(hyb_draft *draft, uint64_t length, uint32_t select_spacing,
                            hyb_error *error);

/* ---- sparse.c ---- */

typedef struct {
    stored_form form;
    uint64_t bytes; /* of its sections, about */
    uint64_t values;
} hyb_sparse_plan;

/* The sparse form that would be smallest if the ones were spread evenly. */
hyb_sparse_plan hyb_sparse_choose(hyb_totals vector);

hyb_status hyb_sparse_write(const hyb_run_draft *runs, uint64_t length, hyb_sparse_plan plan,
                            hyb_assembler *assembler, hyb_error *error);

#endif
