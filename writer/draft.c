#include "writer/draft.h"

#include "reader/sets/leaf.h"

hyb_status hyb_draft_start(hyb_draft *draft, hyb_spool empty, uint32_t shift,
                           uint32_t extra_sections, uint8_t alignment_shift, hyb_error *error) {
    *draft = (hyb_draft){.log = empty, .shift = shift};
    hyb_assembler_start(&draft->assembler, empty, HYBRID_SECTIONS + extra_sections,
                        alignment_shift);
    return hyb_assembler_section(&draft->assembler, SECTION_PAYLOAD, error);
}

static hyb_status log_entry(hyb_draft *draft, uint32_t mode, uint64_t rest, hyb_error *error) {
    uint8_t entry[sizeof(uint64_t)];
    store64(entry, rest << LOG_MODE_BITS | mode);
    return hyb_spool_append(&draft->log, entry, sizeof entry, error);
}

static hyb_status log_uniform(hyb_draft *draft, hyb_error *error) {
    const uint64_t count = draft->uniform.count;
    draft->uniform.count = 0;
    return count ? log_entry(draft, draft->uniform.mode, count, error) : HYB_OK;
}

static void count_runs(hyb_draft *draft, bool first_bit, uint32_t boundaries) {
    draft->runs += (boundaries + !first_bit) / 2 + (first_bit && !draft->last_bit);
    draft->last_bit = first_bit != boundaries % 2;
}

hyb_status hyb_draft_add_uniform(hyb_draft *draft, bool bit, uint64_t count, hyb_error *error) {
    if (mode_base(draft->uniform.mode) != bit) TRY(log_uniform(draft, error));
    draft->uniform.mode = SUPERBLOCK_UNIFORM + bit;
    draft->uniform.count += count;
    draft->ones += bit ? count << draft->shift : 0;
    count_runs(draft, bit, 0);
    return HYB_OK;
}

hyb_status hyb_draft_add(hyb_draft *draft, const hyb_encoded *superblocks, size_t count,
                         const uint8_t *payloads, hyb_error *error) {
    size_t size = 0;
    for (const hyb_encoded *next = superblocks; next < superblocks + count; next++) {
        if (mode_is_uniform(next->mode)) {
            TRY(hyb_draft_add_uniform(draft, next->first_bit, 1, error));
            continue;
        }
        TRY(log_uniform(draft, error));
        TRY(log_entry(draft, next->mode, (uint64_t)next->size << LOG_ONES_BITS | next->ones,
                      error));
        draft->ones += next->ones;
        count_runs(draft, next->first_bit, next->boundaries);
        size += next->size;
    }
    spool_prefetch(&draft->assembler.image, size);
    return hyb_assembler_append(&draft->assembler, payloads, size, error);
}

hyb_status hyb_draft_close(hyb_draft *draft, hyb_error *error) {
    TRY(log_uniform(draft, error));
    return hyb_assembler_append_zeros(&draft->assembler, PAYLOAD_SLACK, error);
}

void hyb_draft_free(hyb_draft *draft) {
    hyb_assembler_free(&draft->assembler);
    hyb_spool_clear(&draft->log);
}

static hyb_status add_superblock(const hyb_draft *draft, const hyb_stretch *stretch,
                                 hyb_spool_reader *payloads, uint64_t start, hyb_run_draft *runs,
                                 hyb_error *error) {
    enum { MOST_SCATTERED = 1024 }; /* so few ones are mostly stored as positions already */
    _Static_assert((int)SPOOL_READER_SLACK >= PAYLOAD_SLACK &&
                       1 << MAX_SUPERBLOCK_SHIFT <= SLICE_BITS,
                   "a superblock is taken whole, where it is");
    const hyb_set_kernel *const kernel = hyb_set_kernel_current();
    const uint8_t *payload = NULL;
    hyb_leaf leaf;
    const hyb_piece *const piece = &leaf.cursor.piece;
    leaf.negated = false;
    TRY(hyb_spool_take(payloads, stretch->size, &payload, error));
    if (!kernel->open_superblock(&leaf, stretch->mode, payload, stretch->size, start, draft->shift))
        return fail_read_back(payloads->spool, error);
    if (!piece->words) return hyb_run_draft_add(runs, piece->list, start, piece->end, 0, error);
    if (stretch->ones <= MOST_SCATTERED) {
        uint64_t positions[MOST_SCATTERED];
        size_t count = 0;
        TRY(kernel->read_positions(&leaf.cursor, &start, piece->end, positions, MOST_SCATTERED,
                                   &count, error));
        return hyb_run_draft_add(runs, (hyb_list){positions, positions, count}, 0, piece->end, 0,
                                 error);
    }
    bool added = false;
    kernel->expand(piece, start, piece->end);
    return hyb_run_draft_add_bits(runs, piece->words, 0, piece->end - start, start, UINT64_MAX,
                                  &added, error);
}

hyb_status hyb_draft_to_runs(const hyb_draft *draft, hyb_run_draft *runs, hyb_error *error) {
    hyb_spool_reader log, payloads;
    hyb_spool_reader_start(&log, &draft->log, 0);
    hyb_spool_reader_start(&payloads, &draft->assembler.image,
                           draft->assembler.header.sections[0].offset);
    uint64_t start = 0;
    for (uint64_t left = draft_stretches(draft); left; left--) {
        hyb_stretch stretch;
        TRY(hyb_draft_next(draft, &log, &stretch, error));
        const uint64_t last = start + (stretch.count << draft->shift) - 1;
        if (!mode_is_uniform(stretch.mode))
            TRY(add_superblock(draft, &stretch, &payloads, start, runs, error));
        else if (mode_base(stretch.mode))
            TRY(hyb_run_draft_add(runs, (hyb_list){&start, &last, 1}, start, last + 1, 0, error));
        start = last + 1;
    }
    return HYB_OK;
}
