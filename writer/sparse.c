/* The sparse forms, made by replaying a list draft: first to measure, and then to write. */
#include "writer/forms.h"

/* One form being measured or, if it has an assembler, written. */
typedef struct {
    const hyb_writer_kernel *kernel;
    stored_form form;
    hyb_assembler *assembler;
    hyb_spool *directory;
    uint64_t bytes, values;
    uint64_t ones, ones_before_chunk; /* for runs */
    uint64_t gap;                     /* for zeros: the end of the last run */
    uint32_t count;
    uint64_t lists[2][CHUNK_VALUES];
} builder;

static hyb_status close_list(builder *b, const uint64_t *values, uint32_t count, uint64_t base,
                             hyb_error *error) {
    list_entry entry = {base, 0, list_width(values[count - 1] - base, count)};
    const uint32_t size = list_bytes(count, entry.width);
    b->bytes += LIST_ENTRY_BYTES + size;
    if (!b->assembler) return HYB_OK;

    uint8_t bytes[MAX_LIST_BYTES + LISTS_SLACK];
    entry.offset = section_so_far(b->assembler);
    store_list_entry(bytes, entry);
    TRY(hyb_spool_append(b->directory, bytes, LIST_ENTRY_BYTES, error));
    b->kernel->encode_list(entry, values, count, bytes);
    return hyb_assembler_append(b->assembler, bytes, size, error);
}

static hyb_status close_chunk(builder *b, const uint64_t *starts, uint32_t count,
                              hyb_error *error) {
    TRY(close_list(b, starts, count, starts[0], error));
    if (b->form == FORM_RUNS)
        TRY(close_list(b, b->lists[LIST_TOTALS], count, b->ones_before_chunk, error));
    b->ones_before_chunk = b->ones;
    b->values += count;
    b->count = 0;
    return HYB_OK;
}

/* Takes the form's values: positions, or runs that do not touch. A whole chunk is not copied. */
static hyb_status add_values(void *context, hyb_list list, hyb_error *error) {
    builder *const b = context;
    for (uint32_t count; list.count; list = list_after(list, count)) {
        count = (uint32_t)min64(list.count, CHUNK_VALUES - b->count);
        if (b->form == FORM_RUNS) {
            uint64_t *const totals = b->lists[LIST_TOTALS] + b->count, ones = b->ones;
            for (uint32_t i = 0; i < count; i++)
                totals[i] = ones += list.lasts[i] - list.firsts[i] + 1;
            b->ones = ones;
        }
        if (count < CHUNK_VALUES)
            memcpy(b->lists[LIST_STARTS] + b->count, list.firsts, count * sizeof *list.firsts);
        if ((b->count += count) == CHUNK_VALUES)
            TRY(close_chunk(b, count < CHUNK_VALUES ? b->lists[LIST_STARTS] : list.firsts,
                            CHUNK_VALUES, error));
    }
    return HYB_OK;
}

/* Spells runs out, a few at a time. One that does not fit is taken apart. */
static hyb_status add_positions(void *context, hyb_list list, hyb_error *error) {
    enum { ROOM = 1024 };
    builder *const b = context;
    uint64_t positions[ROOM];
    if (is_positions(list)) return add_values(b, list, error);
    while (list.count) {
        const size_t count = b->kernel->spell_list(list, positions, ROOM);
        TRY(add_values(b, (hyb_list){positions, positions, count}, error));
        if (count < ROOM) break;
        while (list.lasts[0] < positions[ROOM - 1]) list = list_after(list, 1);
        for (uint64_t next = positions[ROOM - 1] + 1, spelled; next <= list.lasts[0];
             next += spelled) {
            spelled = b->kernel->spell_list((hyb_list){&next, list.lasts, 1}, positions, ROOM);
            TRY(add_values(b, (hyb_list){positions, positions, (size_t)spelled}, error));
        }
        list = list_after(list, 1);
    }
    return HYB_OK;
}

static hyb_status add_gaps(void *context, hyb_list runs, hyb_error *error) {
    builder *const b = context;
    uint64_t firsts[MOST_JOINED], lasts[MOST_JOINED];
    size_t count = 0;
    for (size_t i = 0; i < runs.count; b->gap = runs.lasts[i++] + 1) {
        firsts[count] = b->gap;
        lasts[count] = runs.firsts[i] - 1;
        count += b->gap < runs.firsts[i];
    }
    return add_positions(b, (hyb_list){firsts, lasts, count}, error);
}

/* The assembler and the directory must be set. */
static hyb_status build(builder *b, const hyb_list_draft *draft, uint64_t length, stored_form form,
                        hyb_error *error) {
    b->kernel = draft->kernel;
    b->form = form;
    b->bytes = LISTS_SLACK;
    b->values = b->ones = b->ones_before_chunk = b->gap = b->count = 0;
    TRY(form == FORM_ONE_POSITIONS
            ? hyb_list_draft_replay(draft, add_positions, b, error)
            : hyb_list_draft_replay_runs(draft, form == FORM_RUNS ? add_values : add_gaps, b,
                                         error));
    if (form == FORM_ZERO_POSITIONS) TRY(add_gaps(b, (hyb_list){&length, &length, 1}, error));
    return b->count ? close_chunk(b, b->lists[LIST_STARTS], b->count, error) : HYB_OK;
}

/* The bytes of `count` values spread evenly over a range. Clustered ones take fewer. */
static uint64_t estimate(uint64_t count, uint64_t range) {
    const uint64_t width = count && range ? bit_width(range / count) : 0;
    return chunk_count(count) * (LIST_ENTRY_BYTES + UPPER_BYTES) + count / 8 * width +
           count % 8 * width / 8;
}

static uint64_t estimate_as_runs(hyb_totals totals) {
    return estimate(totals.runs, totals.length) + estimate(totals.runs, totals.ones);
}

static bool rarer_bit(hyb_totals totals) { return totals.ones <= totals.length / 2; }

static uint64_t count_of_rarer(hyb_totals totals) {
    return rarer_bit(totals) ? totals.ones : totals.length - totals.ones;
}

/* Clusters beat the estimate, but they suit the hybrid form as well, so a sixth is margin enough.
 */
uint64_t hyb_sparse_guess(hyb_totals totals) {
    return min64(estimate_as_runs(totals), estimate(count_of_rarer(totals), totals.length)) / 6 *
               5 +
           1;
}

hyb_status hyb_sparse_measure(const hyb_list_draft *draft, hyb_totals *totals,
                              hyb_sparse_plan *plan, hyb_error *error) {
    builder b;
    b.assembler = NULL;
    TRY(build(&b, draft, totals->length, FORM_RUNS, error));
    totals->ones = b.ones;
    totals->runs = b.values;
    *plan = (hyb_sparse_plan){FORM_RUNS, b.bytes};

    /* Positions are counted only if they could win, which keeps the time in step with the runs. */
    if (estimate(count_of_rarer(*totals), 0) > estimate_as_runs(*totals)) return HYB_OK;
    TRY(build(&b, draft, totals->length,
              rarer_bit(*totals) ? FORM_ONE_POSITIONS : FORM_ZERO_POSITIONS, error));
    if (b.bytes <= plan->bytes) *plan = (hyb_sparse_plan){b.form, b.bytes};
    return HYB_OK;
}

static hyb_status write_sections(builder *b, const hyb_list_draft *draft, uint64_t length,
                                 stored_form form, hyb_error *error) {
    TRY(hyb_assembler_section(b->assembler, SECTION_LISTS, error));
    TRY(build(b, draft, length, form, error));
    b->assembler->header.form = (uint8_t)form;
    b->assembler->header.values = b->values;
    TRY(hyb_assembler_append_zeros(b->assembler, LISTS_SLACK, error));
    TRY(hyb_assembler_section(b->assembler, SECTION_DIRECTORY, error));
    return hyb_assembler_append_spool(b->assembler, b->directory, error);
}

hyb_status hyb_sparse_write(const hyb_list_draft *draft, uint64_t length, stored_form form,
                            hyb_assembler *assembler, hyb_error *error) {
    const hyb_temporary *const place = &draft->packed.temporary;
    uint8_t first_entries[SPOOL_FIRST_BYTES];
    hyb_spool directory = spool_in(place->directory, place->label);
    builder b;
    spool_lend(&directory, first_entries);
    b.assembler = assembler;
    b.directory = &directory;
    const hyb_status status = write_sections(&b, draft, length, form, error);
    hyb_spool_clear(&directory);
    return status;
}
