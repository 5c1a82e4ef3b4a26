#include "writer/list_draft.h"

#include <stdlib.h>

#include "reader/sets/kernel.h"

enum { LARGEST_STAGE = 1 << 15, SPELLING_SLACK = 16 };

_Static_assert(SLICE_BITS + 1 + SPELLING_SLACK <= LARGEST_STAGE, "a slice fits an empty stage");

/* In the spool, this goes before each list of the sparse form. Runs have two: firsts and lasts. */
typedef struct {
    uint64_t base;
    uint32_t count;
    uint16_t width, more;
} packed_header;

static uint64_t *lasts_of(const hyb_list_draft *draft) {
    return draft->firsts + (draft->runs ? draft->capacity : 0);
}

void hyb_list_draft_start(hyb_list_draft *draft, hyb_spool empty) {
    draft->kernel = hyb_writer_kernel_current();
    draft->firsts = draft->first_stage;
    draft->count = 0;
    draft->values = draft->ones = 0;
    draft->capacity = FIRST_STAGE;
    draft->runs = false;
    draft->packed = empty;
}

void hyb_list_draft_clear(hyb_list_draft *draft) {
    if (draft->firsts == draft->first_stage) {
        draft->count = 0;
        draft->values = draft->ones = 0;
        return;
    }
    free(draft->firsts);
    hyb_spool_clear(&draft->packed);
    hyb_list_draft_start(draft, draft->packed);
}

static hyb_status pack_list(hyb_list_draft *draft, const uint64_t *values, uint32_t count,
                            bool more, hyb_error *error) {
    uint8_t bytes[sizeof(packed_header) + MAX_LIST_BYTES + LISTS_SLACK];
    const list_entry entry = {values[0], 0, list_width(values[count - 1] - values[0], count)};
    memcpy(bytes, &(packed_header){entry.base, count, (uint16_t)entry.width, more},
           sizeof(packed_header));
    draft->kernel->encode_list(entry, values, count, bytes + sizeof(packed_header));
    return hyb_spool_append(&draft->packed, bytes,
                            sizeof(packed_header) + list_bytes(count, entry.width), error);
}

static hyb_status pack_stage(hyb_list_draft *draft, hyb_error *error) {
    for (size_t at = 0; at < draft->count; at += CHUNK_VALUES) {
        const uint32_t count = (uint32_t)min64(draft->count - at, CHUNK_VALUES);
        TRY(pack_list(draft, draft->firsts + at, count, draft->runs, error));
        if (draft->runs) TRY(pack_list(draft, lasts_of(draft) + at, count, false, error));
    }
    draft->count = 0;
    draft->runs = false;
    return HYB_OK;
}

/* Makes room for `count` more entries, at most LARGEST_STAGE, and for their lasts if they are runs.
 */
static hyb_status make_room(hyb_list_draft *draft, size_t count, bool runs, hyb_error *error) {
    if (draft->count + count > LARGEST_STAGE) TRY(pack_stage(draft, error));
    if (draft->count + count > draft->capacity) {
        const size_t capacity = (size_t)min64(
            max64(draft->count + count, 8 * (uint64_t)draft->capacity), LARGEST_STAGE);
        uint64_t *const grown = malloc(2 * capacity * sizeof *grown);
        if (!grown) return FAIL_MEMORY(error, draft->packed.temporary.label);
        memcpy(grown, draft->firsts, draft->count * sizeof *grown);
        if (draft->runs) memcpy(grown + capacity, lasts_of(draft), draft->count * sizeof *grown);
        if (draft->firsts != draft->first_stage) free(draft->firsts);
        draft->firsts = grown;
        draft->capacity = capacity;
    }
    if (runs && !draft->runs)
        memcpy(draft->firsts + draft->capacity, draft->firsts,
               draft->count * sizeof *draft->firsts);
    draft->runs |= runs;
    return HYB_OK;
}

static void copy_moved(uint64_t *restrict to, const uint64_t *restrict from, size_t count,
                       uint64_t offset) {
    if (!offset) memcpy(to, from, count * sizeof *to);
    for (size_t i = 0; offset && i < count; i++) to[i] = from[i] + offset;
}

hyb_status hyb_list_draft_add(hyb_list_draft *draft, hyb_list list, uint64_t start, uint64_t end,
                              uint64_t offset, hyb_error *error) {
    draft->values += (uint64_t)list.count << !is_positions(list);
    for (size_t count; list.count; list = list_after(list, count)) {
        count = (size_t)min64(list.count, LARGEST_STAGE);
        TRY(make_room(draft, count, !is_positions(list), error));
        uint64_t *const firsts = draft->firsts + draft->count, *const lasts =
                                                                   lasts_of(draft) + draft->count;
        copy_moved(firsts, list.firsts, count, offset);
        draft->count += count;
        draft->ones += count;
        if (!draft->runs) continue;
        copy_moved(lasts, list.lasts, count, offset);
        firsts[0] = max64(list.firsts[0], start) + offset;
        lasts[count - 1] = min64(list.lasts[count - 1], end - 1) + offset;
        uint64_t beyond_firsts = 0;
        for (size_t i = 0; i < count; i++) beyond_firsts += lasts[i] - firsts[i];
        draft->ones += beyond_firsts;
    }
    return HYB_OK;
}

hyb_status hyb_list_draft_add_bits(hyb_list_draft *draft, const uint64_t *words, uint64_t skip,
                                   uint64_t count, uint64_t position, uint64_t most_values,
                                   bool *added, hyb_error *error) {
    /* A block of zeros follows, in which the last run ends. */
    uint64_t bits[SLICE_BITS / 64 + BLOCK_WORDS], edges[COUNT_OF(bits)];
    const size_t used = (size_t)shift_up(skip + count, 6), whole = (size_t)align_up(used + 1, 2);
    memcpy(bits, words, used * sizeof *bits);
    memset(bits + used, 0, BLOCK_BYTES);
    bits[0] &= mask_from(skip);
    bits[used - 1] &= mask_through(skip + count - 1);
    const hyb_census census = draft->kernel->find_edges(bits, whole, edges);
    const bool runs = census.edges < census.ones;
    const size_t values = (size_t)min64(census.edges, census.ones);
    *added = draft->values + values <= most_values;
    if (!*added || !values) return HYB_OK;

    TRY(make_room(draft, values + SPELLING_SLACK, runs, error));
    uint64_t *const firsts = draft->firsts + draft->count, *const lasts =
                                                               lasts_of(draft) + draft->count;
    draft->kernel->spell_words(runs ? edges : bits, 0, 0, 64 * (uint64_t)whole, firsts,
                               values + SPELLING_SLACK);
    const uint64_t offset = position - skip;
    for (size_t i = 0; runs && i < values / 2; i++) {
        lasts[i] = firsts[2 * i + 1] - 1 + offset;
        firsts[i] = firsts[2 * i] + offset;
    }
    for (size_t i = 0; !runs && i < values; i++) firsts[i] += offset;
    if (!runs && draft->runs) memcpy(lasts, firsts, values * sizeof *lasts);
    draft->count += values >> runs;
    draft->values += values;
    draft->ones += census.ones;
    return HYB_OK;
}

static hyb_status unpack_list(hyb_spool_reader *reader, packed_header *header, uint64_t *values,
                              hyb_error *error) {
    const uint8_t *bytes = NULL;
    TRY(hyb_spool_take(reader, sizeof *header, &bytes, error));
    memcpy(header, bytes, sizeof *header);
    const bool possible = header->count - 1 < CHUNK_VALUES && header->width <= MAX_LOWER_WIDTH;
    if (possible)
        TRY(hyb_spool_take(reader, list_bytes(header->count, header->width), &bytes, error));
    return possible &&
                   hyb_set_kernel_current()->decode_list(
                       (list_entry){header->base, 0, header->width}, bytes, header->count, values)
               ? HYB_OK
               : fail_read_back(reader->spool, error);
}

static hyb_status replay_packed(const hyb_spool *packed, hyb_list_visitor *visit, void *context,
                                hyb_error *error) {
    hyb_spool_reader reader;
    uint64_t lists[2][CHUNK_VALUES];
    hyb_spool_reader_start(&reader, packed, 0);
    while (reader.offset + reader.next < spool_size(packed)) {
        packed_header header;
        TRY(unpack_list(&reader, &header, lists[0], error));
        const bool runs = header.more;
        if (runs) TRY(unpack_list(&reader, &header, lists[1], error));
        TRY(visit(context, (hyb_list){lists[0], lists[runs], header.count}, error));
    }
    return HYB_OK;
}

hyb_status hyb_list_draft_replay(const void *lists, hyb_list_visitor *visit, void *context,
                                 hyb_error *error) {
    const hyb_list_draft *const draft = lists;
    if (spool_size(&draft->packed)) TRY(replay_packed(&draft->packed, visit, context, error));
    return draft->count
               ? visit(context, (hyb_list){draft->firsts, lasts_of(draft), draft->count}, error)
               : HYB_OK;
}

typedef struct {
    const hyb_writer_kernel *kernel;
    hyb_list_visitor *visit;
    void *context;
    hyb_run open; /* empty before the first entry */
    size_t count;
    uint64_t firsts[MOST_JOINED + 8], lasts[MOST_JOINED + 8];
} joiner;

/* Keeps one place free, for the open run. */
static hyb_status join_list(void *context, hyb_list list, hyb_error *error) {
    joiner *const j = context;
    if (j->open.start == j->open.end) j->open.start = j->open.end = list.firsts[0];
    for (size_t count; list.count; list = list_after(list, count)) {
        count = (size_t)min64(list.count, MOST_JOINED - 1 - j->count);
        j->count += j->kernel->join_runs((hyb_list){list.firsts, list.lasts, count}, &j->open,
                                         j->firsts + j->count, j->lasts + j->count);
        if (j->count < MOST_JOINED / 2) continue;
        TRY(j->visit(j->context, (hyb_list){j->firsts, j->lasts, j->count}, error));
        j->count = 0;
    }
    return HYB_OK;
}

hyb_status hyb_replay_runs(const hyb_finished *vector, hyb_list_visitor *visit, void *context,
                           hyb_error *error) {
    joiner j;
    j.kernel = hyb_writer_kernel_current();
    j.visit = visit;
    j.context = context;
    j.open = (hyb_run){0, 0};
    j.count = 0;
    TRY(vector->replay(vector->draft, join_list, &j, error));
    if (j.open.start == j.open.end) return HYB_OK;
    j.firsts[j.count] = j.open.start;
    j.lasts[j.count] = j.open.end - 1;
    return visit(context, (hyb_list){j.firsts, j.lasts, j.count + 1}, error);
}
