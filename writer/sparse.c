/* The sparse forms, made by replaying a draft: first to measure, and then to write. */
#include "writer/forms.h"

/* ---- Writing ---- */

typedef struct {
    const hyb_writer_kernel *kernel;
    stored_form form;
    hyb_assembler *assembler;
    hyb_spool directory;
    uint64_t ones, ones_before_chunk; /* for runs */
    uint64_t gap;                     /* for zeros: the end of the last run */
    uint32_t count;
    uint64_t lists[2][CHUNK_VALUES];
    uint8_t first_entries[SPOOL_FIRST_BYTES];
} builder;

static hyb_status close_list(builder *b, const uint64_t *values, uint32_t count, uint64_t base,
                             hyb_error *error) {
    const list_entry entry = {base, section_so_far(b->assembler),
                              list_width(values[count - 1] - base, count)};
    uint8_t bytes[MAX_LIST_BYTES + ENCODE_SLACK], stored[LIST_ENTRY_BYTES];
    b->kernel->encode_list(entry, values, count, bytes);
    store_list_entry(stored, entry);
    TRY(hyb_spool_append(&b->directory, stored, sizeof stored, error));
    return hyb_assembler_append(b->assembler, bytes, list_bytes(count, entry.width), error);
}

static hyb_status close_chunk(builder *b, const uint64_t *starts, uint32_t count,
                              hyb_error *error) {
    TRY(close_list(b, starts, count, starts[0], error));
    if (b->form == FORM_RUNS)
        TRY(close_list(b, b->lists[LIST_TOTALS], count, b->ones_before_chunk, error));
    b->ones_before_chunk = b->ones;
    b->assembler->header.values += count;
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

static hyb_status write_sections(builder *b, const hyb_finished *vector, hyb_error *error) {
    TRY(hyb_assembler_section(b->assembler, SECTION_LISTS, error));
    TRY(b->form == FORM_ONE_POSITIONS
            ? vector->replay(vector->draft, add_positions, b, error)
            : hyb_replay_runs(vector, b->form == FORM_RUNS ? add_values : add_gaps, b, error));
    if (b->form == FORM_ZERO_POSITIONS)
        TRY(add_gaps(b, (hyb_list){&vector->length, &vector->length, 1}, error));
    if (b->count) TRY(close_chunk(b, b->lists[LIST_STARTS], b->count, error));
    TRY(hyb_assembler_append_zeros(b->assembler, LISTS_SLACK, error));
    TRY(hyb_assembler_section(b->assembler, SECTION_DIRECTORY, error));
    return hyb_assembler_append_spool(b->assembler, &b->directory, error);
}

hyb_status hyb_sparse_write(const hyb_finished *vector, stored_form form, hyb_assembler *assembler,
                            hyb_error *error) {
    const hyb_temporary *const place = &assembler->image.temporary;
    builder b;
    b.kernel = hyb_writer_kernel_current();
    b.form = form;
    b.assembler = assembler;
    b.directory = spool_in(place->directory, place->label);
    b.ones = b.ones_before_chunk = b.gap = b.count = 0;
    spool_lend(&b.directory, b.first_entries);
    assembler->header.form = (uint8_t)form;
    assembler->header.length = vector->length;
    assembler->header.ones = vector->ones;
    const hyb_status status = write_sections(&b, vector, error);
    hyb_spool_clear(&b.directory);
    return status;
}

/* ---- Measuring: a list's size follows from its count, and its first and last values ---- */

static uint64_t stored_bytes(uint64_t span, uint32_t count) {
    return LIST_ENTRY_BYTES + list_bytes(count, list_width(span, count));
}

typedef struct {
    uint64_t bytes;
    uint64_t first, last; /* values of the open chunk; `last` is kept only for runs */
} tally;

typedef struct {
    bool rarer;
    uint64_t stored; /* how many of the rarer bit the vector has */
    tally as_runs, as_positions;
    uint64_t runs, ones, ones_before_chunk;
    uint64_t next_mark; /* the number of the next position that starts or ends a chunk */
} measurer;

/* Takes the chunks' ends among the positions numbered below `through`. Position k is k + `shift`.
 */
static uint64_t pass_marks(measurer *m, uint64_t through, uint64_t shift) {
    tally *const t = &m->as_positions;
    while (m->next_mark < through) {
        if (m->next_mark % CHUNK_VALUES == 0) {
            const uint64_t whole = (through - m->next_mark) / CHUNK_VALUES;
            t->bytes += whole * stored_bytes(CHUNK_VALUES - 1, CHUNK_VALUES);
            m->next_mark += whole * CHUNK_VALUES;
            if (m->next_mark == through) break;
            t->first = m->next_mark + shift;
            m->next_mark = min64(m->next_mark + CHUNK_VALUES, m->stored) - 1;
            if (m->next_mark >= through) break;
        }
        t->bytes += stored_bytes(m->next_mark + shift - t->first, m->next_mark % CHUNK_VALUES + 1);
        m->next_mark++;
    }
    return m->next_mark;
}

static void close_runs(measurer *m, uint32_t count) {
    m->as_runs.bytes += stored_bytes(m->as_runs.last - m->as_runs.first, count) +
                        stored_bytes(m->ones - m->ones_before_chunk, count);
    m->ones_before_chunk = m->ones;
}

static hyb_status measure_runs(void *context, hyb_list list, hyb_error *error) {
    (void)error;
    measurer *const m = context;
    for (size_t count; list.count; list = list_after(list, count)) {
        count = (size_t)min64(list.count, CHUNK_VALUES - m->runs % CHUNK_VALUES);
        uint64_t ones = m->ones, mark = m->next_mark;
        for (size_t i = 0; m->rarer && i < count; i++) {
            ones += list.lasts[i] + 1 - list.firsts[i];
            if (UNLIKELY(ones > mark)) mark = pass_marks(m, ones, list.lasts[i] + 1 - ones);
        }
        for (size_t i = 0; !m->rarer && i < count; i++) {
            if (UNLIKELY(list.firsts[i] - ones > mark))
                mark = pass_marks(m, list.firsts[i] - ones, ones);
            ones += list.lasts[i] + 1 - list.firsts[i];
        }
        m->ones = ones;
        if (m->runs % CHUNK_VALUES == 0) m->as_runs.first = list.firsts[0];
        m->as_runs.last = list.firsts[count - 1];
        if ((m->runs += count) % CHUNK_VALUES == 0) close_runs(m, CHUNK_VALUES);
    }
    return HYB_OK;
}

/* The bytes of `count` values spread evenly over a range. Clustered ones take fewer. */
static uint64_t estimate(uint64_t count, uint64_t range) {
    const uint64_t width = count && range ? bit_width(range / count) : 0;
    return chunk_count(count) * (LIST_ENTRY_BYTES + UPPER_BYTES) + count / 8 * width +
           count % 8 * width / 8;
}

static uint64_t estimate_as_runs(const hyb_finished *vector, uint64_t runs) {
    return estimate(runs, vector->length) + estimate(runs, vector->ones);
}

static bool rarer_bit(const hyb_finished *vector) { return vector->ones <= vector->length / 2; }

static uint64_t count_of_rarer(const hyb_finished *vector) {
    return rarer_bit(vector) ? vector->ones : vector->length - vector->ones;
}

/* Clusters beat the estimate, but they suit the hybrid form as well, so a sixth is margin enough.
 */
uint64_t hyb_sparse_guess(const hyb_finished *vector, uint64_t runs) {
    return min64(estimate_as_runs(vector, runs), estimate(count_of_rarer(vector), vector->length)) /
               6 * 5 +
           1;
}

hyb_status hyb_sparse_measure(const hyb_finished *vector, hyb_sparse_plan *plan, hyb_error *error) {
    measurer m = {.rarer = rarer_bit(vector), .stored = count_of_rarer(vector)};
    TRY(hyb_replay_runs(vector, measure_runs, &m, error));
    if (m.runs % CHUNK_VALUES) close_runs(&m, m.runs % CHUNK_VALUES);
    if (!m.rarer) pass_marks(&m, m.stored, vector->ones);
    /* Like the guess, the test of estimates stays so that the same bits give the same file. */
    const bool positions = m.as_positions.bytes <= m.as_runs.bytes &&
                           estimate(m.stored, 0) <= estimate_as_runs(vector, m.runs);
    *plan = (hyb_sparse_plan){!positions ? FORM_RUNS
                              : m.rarer  ? FORM_ONE_POSITIONS
                                         : FORM_ZERO_POSITIONS,
                              (positions ? m.as_positions.bytes : m.as_runs.bytes) + LISTS_SLACK,
                              m.runs};
    return HYB_OK;
}
