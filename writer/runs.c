#include "writer/runs.h"

#include <stdlib.h>

#include "reader/sets/kernel.h"

enum { LARGEST_STAGE = 1 << 16, LARGEST_IN_MEMORY = 1 << 18 };

/* In the spool, this goes before each list of a whole chunk in the sparse form. */
typedef struct {
    uint64_t base, width;
} packed_header;

static hyb_status pack_list(hyb_run_draft *draft, const uint64_t *values, uint64_t base,
                            hyb_error *error) {
    uint8_t bytes[sizeof(packed_header) + MAX_LIST_BYTES + ENCODE_SLACK];
    const list_entry entry = {base, 0, list_width(values[CHUNK_VALUES - 1] - base, CHUNK_VALUES)};
    memcpy(bytes, &(packed_header){base, entry.width}, sizeof(packed_header));
    draft->kernel->encode_list(entry, values, CHUNK_VALUES, bytes + sizeof(packed_header));
    return hyb_spool_append(&draft->packed, bytes,
                            sizeof(packed_header) + list_bytes(CHUNK_VALUES, entry.width), error);
}

static hyb_status pack_runs(void *draft, hyb_runs runs, hyb_error *error) {
    for (size_t i = 0; i < runs.count; i += CHUNK_VALUES) {
        TRY(pack_list(draft, runs.starts + i, runs.starts[i], error));
        TRY(pack_list(draft, runs.totals + i, ones_before_run(runs, i), error));
    }
    return HYB_OK;
}

static void use_stage(hyb_run_draft *draft, uint64_t *stage, size_t capacity) {
    draft->starts = stage;
    draft->totals = stage + capacity + STAGE_SLACK + 1;
    draft->capacity = capacity;
}

static void empty_out(hyb_run_draft *draft) {
    use_stage(draft, draft->first_stage, FIRST_STAGE);
    draft->count = 0;
    draft->totals[-1] = draft->earlier = draft->so_far.ones = 0;
}

void hyb_run_draft_start(hyb_run_draft *draft, int directory, const char *label) {
    draft->kernel = hyb_writer_kernel_current();
    spool_start(&draft->packed, directory, label);
    draft->expected = 0;
    empty_out(draft);
}

void hyb_run_draft_clear(hyb_run_draft *draft) {
    if (draft->starts != draft->first_stage) free(draft->starts);
    if (draft->earlier) hyb_spool_clear(&draft->packed);
    empty_out(draft);
}

static hyb_status visit_stage(const hyb_run_draft *draft, size_t count, hyb_runs_visitor *visit,
                              void *context, hyb_error *error) {
    for (size_t i = 0; i < count; i += MOST_VISITED)
        TRY(visit(context,
                  (hyb_runs){draft->starts + i, draft->totals + i,
                             (size_t)min64(count - i, MOST_VISITED)},
                  error));
    return HYB_OK;
}

static hyb_status make_room(hyb_run_draft *draft, uint64_t wanted, hyb_error *error) {
    uint64_t *const starts = draft->starts, *const totals = draft->totals;
    const size_t largest =
        draft->packed.temporary.directory == NO_DIRECTORY ? LARGEST_IN_MEMORY : LARGEST_STAGE;
    size_t gone = 0;
    if (draft->capacity < largest) {
        const size_t capacity = (size_t)min64(
            max64(4 * (uint64_t)draft->capacity, max64(wanted, MOST_VISITED)), largest);
        uint64_t *const grown = malloc(2 * (capacity + STAGE_SLACK) * sizeof *grown);
        if (!grown) return FAIL_MEMORY(error, draft->packed.temporary.label);
        use_stage(draft, grown, capacity);
    } else {
        gone = draft->count - draft->count % CHUNK_VALUES;
        draft->earlier += gone;
        TRY(visit_stage(draft, gone, pack_runs, draft, error));
        draft->count -= gone;
    }
    memcpy(draft->starts, starts + gone, (draft->count + 1) * sizeof *starts);
    memcpy(draft->totals - 1, totals + gone - 1, (draft->count + 1) * sizeof *totals);
    if (starts != draft->starts && starts != draft->first_stage) free(starts);
    return HYB_OK;
}

hyb_status hyb_run_draft_add(hyb_run_draft *draft, hyb_list list, uint64_t start, uint64_t end,
                             uint64_t offset, hyb_error *error) {
    if (!draft->so_far.ones && list.count)
        draft->so_far.end = draft->starts[0] = max64(list.firsts[0], start) + offset;
    for (size_t count; list.count; list = list_after(list, count)) {
        if (draft->capacity - draft->count < min64(list.count, CHUNK_VALUES))
            TRY(make_room(draft, max64(draft->count + list.count, draft->expected), error));
        count = (size_t)min64(list.count, draft->capacity - draft->count);
        draft->count += draft->kernel->join_runs(
            (hyb_list){list.firsts, list.lasts, count}, (hyb_run){start, end}, offset,
            &draft->so_far, draft->starts + draft->count, draft->totals + draft->count);
    }
    return HYB_OK;
}

hyb_status hyb_run_draft_add_bits(hyb_run_draft *draft, const uint64_t *words, uint64_t skip,
                                  uint64_t count, uint64_t position, uint64_t most_runs,
                                  bool *added, hyb_error *error) {
    enum { ROOM = 1024, SPELLING_SLACK = 16 };
    /* A block of zeros follows, in which the last run ends. */
    uint64_t bits[SLICE_BITS / 64 + BLOCK_WORDS], edges[COUNT_OF(bits)];
    const size_t used = (size_t)shift_up(skip + count, 6), whole = (size_t)align_up(used + 1, 2);
    memcpy(bits, words, used * sizeof *bits);
    memset(bits + used, 0, BLOCK_BYTES);
    bits[0] &= mask_from(skip);
    bits[used - 1] &= mask_through(skip + count - 1);
    const hyb_census census = draft->kernel->find_edges(bits, whole, edges);
    *added = runs_in(draft) + census.edges / 2 <= most_runs;
    const bool runs = census.edges < census.ones;
    for (uint64_t left = *added ? min64(census.edges, census.ones) : 0, at = 0; left;) {
        uint64_t values[ROOM + SPELLING_SLACK], lasts[ROOM / 2];
        const size_t taken = (size_t)min64(left, ROOM);
        draft->kernel->spell_words(runs ? edges : bits, 0, at, 64 * (uint64_t)whole, values,
                                   taken + SPELLING_SLACK);
        at = values[taken - 1] + 1;
        left -= taken;
        for (size_t i = 0; runs && i < taken / 2; i++) {
            lasts[i] = values[2 * i + 1] - 1;
            values[i] = values[2 * i];
        }
        TRY(hyb_run_draft_add(draft, (hyb_list){values, runs ? lasts : values, taken >> runs}, 0,
                              HYB_MAX_LENGTH, position - skip, error));
    }
    return HYB_OK;
}

static hyb_status unpack_list(hyb_spool_reader *reader, uint64_t *base, uint64_t *values,
                              hyb_error *error) {
    const uint8_t *bytes = NULL;
    packed_header header;
    TRY(hyb_spool_take(reader, sizeof header, &bytes, error));
    memcpy(&header, bytes, sizeof header);
    const list_entry entry = {header.base, 0, (uint32_t)header.width};
    *base = header.base;
    if (entry.width > MAX_LOWER_WIDTH) return fail_read_back(reader->spool, error);
    TRY(hyb_spool_take(reader, list_bytes(CHUNK_VALUES, entry.width), &bytes, error));
    return hyb_set_kernel_current()->decode_list(entry, bytes, CHUNK_VALUES, values)
               ? HYB_OK
               : fail_read_back(reader->spool, error);
}

static hyb_status replay_packed(const hyb_run_draft *draft, hyb_runs_visitor *visit, void *context,
                                hyb_error *error) {
    hyb_spool_reader reader;
    uint64_t starts[CHUNK_VALUES + STAGE_SLACK], totals[CHUNK_VALUES + STAGE_SLACK];
    hyb_spool_reader_start(&reader, &draft->packed, 0);
    for (uint64_t left = draft->earlier; left; left -= CHUNK_VALUES) {
        TRY(unpack_list(&reader, starts, starts, error));
        TRY(unpack_list(&reader, totals, totals + 1, error));
        TRY(visit(context, (hyb_runs){starts, totals + 1, CHUNK_VALUES}, error));
    }
    return HYB_OK;
}

hyb_status hyb_run_draft_replay(const hyb_run_draft *draft, hyb_runs_visitor *visit, void *context,
                                hyb_error *error) {
    if (!draft->so_far.ones) return HYB_OK;
    if (spool_size(&draft->packed)) TRY(replay_packed(draft, visit, context, error));
    return visit_stage(draft, draft->count + 1, visit, context, error);
}
