/* The hybrid form: its size, and its tables, each made by one pass over the draft's log. */
#include "writer/forms.h"

enum { TABLE_BUFFER = 4096 };

/* The least that leaves at most one sample per `spacing` superblocks. */
static uint8_t sample_shift_for(uint64_t count, uint64_t length, uint32_t shift, uint32_t spacing) {
    const uint64_t most_samples = max64(shift_up(length, shift) / spacing, 1);
    if (count <= most_samples) return 0;
    const uint32_t near = bit_width(count - 1) - bit_width(most_samples);
    return (uint8_t)(near + (shift_up(count, near) > most_samples));
}

uint64_t hyb_hybrid_overhead(hyb_totals totals, uint32_t shift, uint32_t select_spacing) {
    const uint64_t length = totals.length, zeros = length - totals.ones;
    return PAYLOAD_SLACK + superblock_table_bytes(length, shift) +
           hyperblock_count(length) * HYPERBLOCK_BYTES +
           select_table_bytes(totals.ones,
                              sample_shift_for(totals.ones, length, shift, select_spacing)) +
           select_table_bytes(zeros, sample_shift_for(zeros, length, shift, select_spacing));
}

/* Sizes each superblock from its runs, as the encoder would from its bits. */
typedef struct {
    uint32_t shift;
    uint64_t enough, bytes;
    uint64_t superblock;
    uint32_t ones, boundaries;
    uint32_t blocks[MAX_BLOCKS]; /* of each: its ones, and above them its boundaries */
} sizer;

enum { BOUNDARIES_AT = 16 };

static void close_superblock(sizer *s) {
    const uint32_t blocks = 1U << (s->shift - BLOCK_SHIFT);
    const uint32_t listed = min32(s->boundaries, min32(s->ones, (1U << s->shift) - s->ones));
    uint32_t size = listed <= MAX_LISTED ? 2 * listed : plain_size(blocks);
    if (size > blocks * BLOCK_HEADER_BYTES) {
        uint32_t as_blocks = blocks * BLOCK_HEADER_BYTES;
        for (uint32_t i = 0; i < blocks; i++)
            as_blocks += shortest_block((uint16_t)s->blocks[i], s->blocks[i] >> BOUNDARIES_AT);
        size = min32(size, as_blocks);
    }
    s->bytes += size;
    s->ones = s->boundaries = 0;
    for (uint32_t i = 0; i < blocks; i += 8) memset(s->blocks + i, 0, 8 * sizeof *s->blocks);
}

/* Takes the ones in [start, end), which lie in one block. An end of the block is no boundary in it.
 */
ALWAYS_INLINE void add_to_block(sizer *s, uint64_t start, uint64_t end) {
    const uint32_t boundaries = (uint32_t)(start % BLOCK_BITS != 0) + (end % BLOCK_BITS != 0);
    s->blocks[(start & low_mask(s->shift)) / BLOCK_BITS] +=
        (uint32_t)(end - start) | boundaries << BOUNDARIES_AT;
}

static hyb_status size_runs(void *context, hyb_list list, hyb_error *error) {
    (void)error;
    sizer *const s = context;
    const uint64_t within = low_mask(s->shift);
    for (size_t i = 0; i < list.count && s->bytes < s->enough; i++) {
        const uint64_t after = list.lasts[i] + 1;
        for (uint64_t start = list.firsts[i], end; start < after;
             start = max64(end, after & ~within)) {
            if (start >> s->shift != s->superblock) close_superblock(s);
            s->superblock = start >> s->shift;
            end = min64(after, (start | within) + 1);
            s->ones += (uint32_t)(end - start);
            s->boundaries += (uint32_t)((start & within) != 0) + ((end & within) != 0);
            for (uint64_t stop; (stop = (start | (BLOCK_BITS - 1)) + 1) < end; start = stop)
                add_to_block(s, start, stop);
            add_to_block(s, start, end);
        }
    }
    return HYB_OK;
}

hyb_status hyb_hybrid_payload_size(const hyb_list_draft *draft, uint32_t shift, uint64_t enough,
                                   uint64_t *bytes, hyb_error *error) {
    sizer s = {.shift = shift, .enough = enough};
    TRY(hyb_list_draft_replay_runs(draft, size_runs, &s, error));
    if (s.bytes < enough) close_superblock(&s);
    *bytes = s.bytes;
    return HYB_OK;
}

/* One table on its way out, and the totals before the superblock that its pass has reached. */
typedef struct {
    hyb_assembler *assembler;
    section_id id;
    uint64_t superblock, ones, offset, samples;
    size_t used;
    uint8_t buffer[TABLE_BUFFER];
} table;

static hyb_status flush(table *t, hyb_error *error) {
    const size_t used = t->used;
    t->used = 0;
    return hyb_assembler_append(t->assembler, t->buffer, used, error);
}

/* Entry sizes divide the buffer's, so there is always room for the entry just stored. */
static hyb_status advance(table *t, size_t size, hyb_error *error) {
    t->used += size;
    return t->used == TABLE_BUFFER ? flush(t, error) : HYB_OK;
}

static hyb_status add_superblock(table *t, uint32_t kind, hyb_error *error) {
    store64(t->buffer + t->used, superblock_header(t->ones, kind, t->offset));
    return advance(t, SUPERBLOCK_BYTES, error);
}

static hyb_status add_hyperblock_at(table *t, uint64_t position, hyb_error *error) {
    if (position & low_mask(HYPERBLOCK_SHIFT)) return HYB_OK;
    store_hyperblock(t->buffer + t->used, (hyperblock){t->ones, t->offset});
    return advance(t, HYPERBLOCK_BYTES, error);
}

static hyb_status add_sample(table *t, uint64_t superblock, hyb_error *error) {
    store32(t->buffer + t->used, (uint32_t)superblock);
    t->samples++;
    return advance(t, SAMPLE_BYTES, error);
}

static hyb_status add_entries(table *t, const hyb_stretch *next, hyb_error *error) {
    const hyb_header *const header = &t->assembler->header;
    if (t->id == SECTION_SUPERBLOCKS) return add_superblock(t, next->kind, error);
    if (t->id == SECTION_HYPERBLOCKS)
        return add_hyperblock_at(t, t->superblock << header->superblock_shift, error);

    /* The zeros that pad the last superblock are not part of the vector. */
    const bool bit = t->id == SECTION_SELECT1;
    const uint64_t end = min64((t->superblock + 1) << header->superblock_shift, header->length);
    const uint64_t seen = bit ? t->ones + next->ones : end - t->ones - next->ones;
    while (t->samples << header->sample_shift[bit] < seen) TRY(add_sample(t, t->superblock, error));
    return HYB_OK;
}

static hyb_status add_closing_entries(table *t, hyb_error *error) {
    if (t->id == SECTION_HYPERBLOCKS)
        return add_hyperblock_at(t, t->assembler->header.length, error);
    if (t->id != SECTION_SUPERBLOCKS)
        return add_sample(t, t->superblock - (t->superblock != 0), error);
    for (uint32_t i = 0; i < SENTINELS; i++) TRY(add_superblock(t, SUPERBLOCK_UNIFORM, error));
    return HYB_OK;
}

static hyb_status write_table(hyb_draft *draft, section_id id, hyb_error *error) {
    table t;
    memset(&t, 0, offsetof(table, buffer));
    t.assembler = &draft->assembler;
    t.id = id;
    hyb_spool_reader log;
    hyb_spool_reader_start(&log, &draft->log, 0);
    TRY(hyb_assembler_section(t.assembler, (uint8_t)id, error));
    for (uint64_t left = draft_stretches(draft); left; left--) {
        hyb_stretch stretch;
        TRY(hyb_draft_next(draft, &log, &stretch, error));
        for (uint64_t i = 0; i < stretch.count; i++, t.superblock++) {
            TRY(add_entries(&t, &stretch, error));
            t.ones += stretch.ones;
            t.offset += stretch.size;
        }
    }
    TRY(add_closing_entries(&t, error));
    return flush(&t, error);
}

hyb_status hyb_hybrid_write(hyb_draft *draft, uint64_t length, uint32_t select_spacing,
                            hyb_error *error) {
    hyb_header *const header = &draft->assembler.header;
    header->length = length;
    header->ones = draft->ones;
    header->form = FORM_HYBRID;
    header->superblock_shift = (uint8_t)draft->shift;
    for (uint32_t bit = 0; bit < 2; bit++)
        header->sample_shift[bit] =
            sample_shift_for(header_count(header, bit), length, draft->shift, select_spacing);
    for (section_id id = SECTION_SUPERBLOCKS; id <= SECTION_SELECT1; id++)
        TRY(write_table(draft, id, error));
    return HYB_OK;
}
