/* The tables of the hybrid form, each made by one pass over the draft's log. */
#include "writer/forms.h"

enum { TABLE_BUFFER = 4096 };

uint64_t hyb_hybrid_plan(hyb_draft *draft, uint32_t select_spacing) {
    hyb_header *const header = &draft->assembler.header;
    const uint64_t most_samples = max64(shift_up(header->length, draft->shift) / select_spacing, 1);
    uint64_t bytes = header->sections[0].size +
                     superblock_table_bytes(header->length, draft->shift) +
                     hyperblock_count(header->length) * HYPERBLOCK_BYTES;
    header->form = FORM_HYBRID;
    header->superblock_shift = (uint8_t)draft->shift;
    for (uint32_t bit = 0; bit < 2; bit++) {
        uint8_t shift = 0;
        while (shift_up(header_count(header, bit), shift) > most_samples) shift++;
        header->sample_shift[bit] = shift;
        bytes += select_table_bytes(header_count(header, bit), shift);
    }
    return bytes;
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
    table t = {.assembler = &draft->assembler, .id = id};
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

hyb_status hyb_hybrid_write(hyb_draft *draft, hyb_error *error) {
    for (section_id id = SECTION_SUPERBLOCKS; id <= SECTION_SELECT1; id++)
        TRY(write_table(draft, id, error));
    return HYB_OK;
}
