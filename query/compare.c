/* A comparison as a cursor. Its directory decides many row groups of a column that is roughly in
 * order. In the rest, only the bands that are asked for are read: one after a jump, and ever more
 * while the questions follow each other. */
#include "query/compare.h"

enum { GROUP_BANDS = GROUP_ROWS / BAND_ROWS, MOST_JOINED = 64, SAMPLES = 16 };

/* Which of a row group's rows are past a bound. */
typedef struct {
    enum { NONE_PAST, SOME_PAST, ALL_PAST } share;
    uint64_t code[KEY_LIMBS]; /* the least that is, if some are */
} crossing;

typedef struct {
    hyb_row_group group;
    crossing ends[2];
} placed_range;

static crossing cross(const hyb_row_group *group, const uint64_t *key) {
    const uint64_t above = key[0] - group->least;
    if (key[0] < group->least || !(above | key[1] | key[2])) return (crossing){.share = ALL_PAST};
    const bool exact = above % group->step == 0;
    const uint64_t code = above / group->step + !exact;
    if (bit_width(code) > group->width) return (crossing){.share = NONE_PAST};
    return (crossing){SOME_PAST, {code, exact ? key[1] : 0, exact ? key[2] : 0}};
}

static hyb_status place(hyb_range_cursor *range, uint64_t number, placed_range *p,
                        hyb_error *error) {
    hyb_crossings *const known = &range->latest;
    TRY(hyb_ordered_row_group(&range->comparison->column, number, &p->group, error));
    p->ends[0].share = p->ends[1].share = NONE_PAST;
    if (p->group.encoding == ENCODED_MISSING) return HYB_OK;
    const bool same = known->encoding == p->group.encoding && known->exponent == p->group.exponent;
    known->encoding = p->group.encoding;
    known->exponent = p->group.exponent;
    for (size_t i = 0; i < 2; i++) {
        if (!same)
            known->exists[i] = hyb_first_key_past(&range->comparison->bounds[i], known->encoding,
                                                  known->exponent, known->keys[i]);
        if (known->exists[i]) p->ends[i] = cross(&p->group, known->keys[i]);
    }
    return HYB_OK;
}

typedef enum { NO_ROW, EVERY_ROW, UNDECIDED } verdict;

static verdict verdict_on(const placed_range *p) {
    if (p->ends[0].share == NONE_PAST || p->ends[1].share == ALL_PAST) return NO_ROW;
    return p->ends[0].share == ALL_PAST && p->ends[1].share == NONE_PAST && !p->group.has_missing
               ? EVERY_ROW
               : UNDECIDED;
}

/* Keeps the rows that are past a bound, or with `flip` the others. From the lowest bit up, a row
 * stays ahead of the code by a one where that has a one, and gets ahead by a one where it has none.
 */
static void keep_past(const hyb_row_group *group, const uint8_t *end, const uint64_t *code,
                      bool flip, uint64_t *words) {
    uint64_t ahead[PLANE_WORDS];
    memset(ahead, 0xff, sizeof ahead);
    for (uint32_t limb = limbs_of(group->encoding); limb--;)
        for (uint32_t bit = 0; bit < (limb ? 64U : group->width); bit++) {
            end -= PLANE_BYTES;
            if (code[limb] >> bit & 1)
                for (size_t j = 0; j < PLANE_WORDS; j++) ahead[j] &= load64(end + 8 * j);
            else
                for (size_t j = 0; j < PLANE_WORDS; j++) ahead[j] |= load64(end + 8 * j);
        }
    for (size_t j = 0; j < PLANE_WORDS; j++) words[j] &= ahead[j] ^ word_of(flip);
}

static void compare_band(const placed_range *p, const uint8_t *band, uint64_t *words) {
    for (size_t j = 0; j < PLANE_WORDS; j++)
        words[j] = p->group.has_missing ? load64(band + 8 * j) : UINT64_MAX;
    for (size_t i = 0; i < 2; i++)
        if (p->ends[i].share == SOME_PAST)
            keep_past(&p->group, band + band_bytes(&p->group), p->ends[i].code, i, words);
}

static hyb_status compare_bands(hyb_range_cursor *range, const placed_range *p, uint64_t position,
                                hyb_error *error) {
    const hyb_ordered *const column = &range->comparison->column;
    const uint64_t base = position - position % BAND_ROWS;
    const uint32_t first = position % GROUP_ROWS / BAND_ROWS, size = band_bytes(&p->group);
    range->reach = base == range->cursor.piece.end ? min32(2 * range->reach, GROUP_BANDS) : 1;
    const uint32_t rows =
        (uint32_t)min64(column->rows - base, min32(range->reach, GROUP_BANDS - first) * BAND_ROWS);
    const uint32_t bands = (uint32_t)shift_up(rows, BAND_SHIFT);
    const uint8_t *const planes = column->planes + p->group.offset + first * size;
    if (size) TRY(image_need(&column->index->image, planes, bands * size, error));
    for (uint32_t i = 0; i < bands; i++)
        compare_band(p, planes + i * size, range->words + i * PLANE_WORDS);
    return yield_words(&range->cursor, range->words, base, base + rows);
}

static hyb_status advance(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    hyb_range_cursor *const range = (hyb_range_cursor *)cursor;
    const hyb_ordered *const column = &range->comparison->column;
    if (position >= column->rows) return yield_uniform(cursor, 0, HYB_MAX_LENGTH);
    uint64_t number = position >> ROW_GROUP_SHIFT;
    placed_range p;
    TRY(place(range, number, &p, error));
    const verdict first = verdict_on(&p);
    if (first == UNDECIDED) return compare_bands(range, &p, position, error);
    for (const uint64_t stop = min64(number + MOST_JOINED, column->row_groups); ++number < stop;) {
        TRY(place(range, number, &p, error));
        if (verdict_on(&p) != first) break;
    }
    return yield_uniform(cursor, first == EVERY_ROW,
                         min64(number << ROW_GROUP_SHIFT, column->rows));
}

/* An intersection asks first whatever claims the fewest ones. One that a sample shows to be decided
 * by its directory costs next to nothing, and any other is best asked last. A failure is met again
 * if it matters. */
void hyb_range_cursor_start(hyb_range_cursor *range, const hyb_comparison *comparison) {
    const hyb_ordered *const column = &comparison->column;
    const uint64_t samples = min64(column->row_groups, SAMPLES);
    uint64_t undecided = 0;
    range->comparison = comparison;
    range->latest.encoding = ENCODED_MISSING;
    range->latest.exponent = 0;
    range->reach = 1;
    for (uint64_t i = 0; column->index->image.source->remote && i < samples; i++)
        hyb_image_advise(&column->index->image,
                         (uint64_t)(column->directory - column->index->image.bytes) +
                             i * column->row_groups / samples * ROW_GROUP_ENTRY_BYTES,
                         ROW_GROUP_ENTRY_BYTES);
    for (uint64_t i = 0; i < samples; i++) {
        placed_range p;
        undecided += place(range, i * column->row_groups / samples, &p, NULL) != HYB_OK ||
                     verdict_on(&p) == UNDECIDED;
    }
    const bool cheap = undecided <= samples / 8;
    cursor_start(&range->cursor, advance, cheap ? 0 : column->rows,
                 cheap ? column->row_groups : column->rows / 64);
}
