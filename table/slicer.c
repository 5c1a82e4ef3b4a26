/* Writing an ordered column. A row group's values are first brought to one encoding, then made
 * codes, and then sliced. */
#include <assert.h>
#include <stdlib.h>

#include "table/ordered.h"

#define FOR_EACH_PRESENT(row, s)                                                                   \
    for (uint32_t row = 0; (row) < (s)->count; (row)++)                                            \
        if ((s)->encodings[row] != ENCODED_MISSING)

hyb_slicer *hyb_slicer_create(hyb_spool *planes) {
    hyb_slicer *const s = malloc(sizeof *s);
    if (!s) return NULL;
    s->planes = planes;
    s->directory = spool_in(planes->temporary.directory, planes->temporary.label);
    s->type = TYPE_NONE;
    s->rows = s->count = 0;
    return s;
}

void hyb_slicer_free(hyb_slicer *slicer) {
    if (slicer) hyb_spool_clear(&slicer->directory);
    free(slicer);
}

/* ---- One encoding ---- */

/* Two decimals of at most DBL_DIG digits never name one double. So one that names it is its
 * shortest, and a division by a power that a double holds exactly shows whether it does. */
static bool is_scaled_by(double value, double power, bool single, int64_t *integer) {
    const double scaled = value * power, most = single ? 1e6 : 1e15;
    if (!(scaled > -most && scaled < most)) return false;
    *integer = (int64_t)(scaled + (scaled < 0 ? -0.5 : 0.5));
    return single ? (float)((float)*integer / (float)power) == (float)value
                  : (double)((double)*integer / power) == value;
}

/* Scales floats if all are short decimals, as prices are. The second limbs are room for that. */
static bool scale_floats(hyb_slicer *s, bool single, hyb_row_group *group) {
    uint64_t *const scaled = s->limbs[1];
    double power = 1;
    int16_t places = 0;
    for (uint32_t row = 0; row < s->count; row++) {
        if (s->encodings[row] == ENCODED_MISSING) continue;
        const double value = float_of_key(s->limbs[0][row], single);
        int64_t integer = 0;
        if (is_scaled_by(value, power, single, &integer)) {
            scaled[row] = scaled_value(integer, 0).limbs[0];
            continue;
        }
        do {
            power *= 10;
            if (++places > (single ? 10 : 22)) return false;
        } while (!is_scaled_by(value, power, single, &integer));
        row = UINT32_MAX; /* start again */
    }
    memcpy(s->limbs[0], scaled, s->count * sizeof *scaled);
    group->exponent = (int16_t)-places;
    return true;
}

static hyb_decimal decimal_in(const hyb_slicer *s, uint32_t row) {
    const bool single = s->encodings[row] == ENCODED_FLOAT32;
    if (s->encodings[row] != ENCODED_SCALED)
        return hyb_decimal_of_float(float_of_key(s->limbs[0][row], single), single);
    const int64_t integer = integer_of_key(s->limbs[0][row]);
    return hyb_decimal_of_integer(integer < 0 ? 0 - (uint64_t)integer : (uint64_t)integer,
                                  s->exponents[row], integer < 0);
}

static void replace_value(hyb_slicer *s, uint32_t row, hyb_value value) {
    s->encodings[row] = value.encoding;
    s->exponents[row] = value.exponent;
    for (size_t limb = 0; limb < KEY_LIMBS; limb++) s->limbs[limb][row] = value.limbs[limb];
}

/* Gives all the least exponent, if they are scaled and then still fit. */
static bool align_scales(hyb_slicer *s, hyb_row_group *group) {
    int16_t least = INT16_MAX, most = INT16_MIN;
    FOR_EACH_PRESENT(row, s) {
        if (s->encodings[row] != ENCODED_SCALED) return false;
        if (s->exponents[row] < least) least = s->exponents[row];
        if (s->exponents[row] > most) most = s->exponents[row];
    }
    if (least != most) FOR_EACH_PRESENT(row, s) {
            int64_t integer = integer_of_key(s->limbs[0][row]);
            for (int32_t i = least; integer && i < s->exponents[row]; i++)
                if (__builtin_mul_overflow(integer, 10, &integer)) return false;
            s->limbs[0][row] = scaled_value(integer, 0).limbs[0];
            s->exponents[row] = least;
        }
    group->exponent = least;
    return true;
}

static uint8_t choose_encoding(hyb_slicer *s, hyb_row_group *group) {
    uint32_t seen = 0;
    for (uint32_t row = 0; row < s->count; row++) seen |= 1U << s->encodings[row];
    const uint32_t present = seen & ~(1U << ENCODED_MISSING),
                   floats = 1U << ENCODED_FLOAT32 | 1U << ENCODED_FLOAT64;
    if (!present) return ENCODED_MISSING;
    group->has_missing = seen != present;
    if (present & floats && count_ones(present) == 1)
        return scale_floats(s, present == 1U << ENCODED_FLOAT32, group)
                   ? ENCODED_SCALED
                   : (uint8_t)lowest_one(present);
    for (uint32_t row = 0; present & floats && row < s->count; row++)
        if (floats >> s->encodings[row] & 1) {
            const hyb_decimal number = decimal_in(s, row);
            replace_value(s, row, hyb_value_of(&number));
        }
    if (align_scales(s, group)) return ENCODED_SCALED;
    uint64_t low_digits = 0;
    FOR_EACH_PRESENT(row, s) {
        if (s->encodings[row] == ENCODED_SCALED) {
            const hyb_decimal number = decimal_in(s, row);
            replace_value(s, row, hyb_digits_value(&number));
        }
        low_digits |= s->limbs[2][row];
    }
    return low_digits ? ENCODED_DIGITS38 : ENCODED_DIGITS19;
}

/* ---- Codes and planes ---- */

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    for (uint64_t rest; b; a = b, b = rest) rest = a % b;
    return a;
}

/* The step is what makes whole seconds or days small, in whatever unit they came. */
static void make_codes(hyb_slicer *s, hyb_row_group *group) {
    uint64_t *const keys = s->limbs[0], least = UINT64_MAX, most = 0, step = 0;
    FOR_EACH_PRESENT(row, s) {
        least = min64(least, keys[row]);
        most = max64(most, keys[row]);
    }
    for (uint32_t row = 0; row < s->count; row++) keys[row] -= least;
    for (uint32_t row = 0; row < s->count && step != 1; row++)
        if (s->encodings[row] != ENCODED_MISSING) step = common_divisor(keys[row], step);
    for (uint32_t row = 0; step > 1 && row < s->count; row++) keys[row] /= step;
    group->least = least;
    group->step = step + !step;
    group->width = (uint8_t)bit_width((most - least) / group->step);
}

static uint8_t *store_plane(uint8_t *at, const uint64_t *words, const uint64_t *present) {
    for (size_t j = 0; j < PLANE_WORDS; j++) store64(at + 8 * j, words[j] & present[j]);
    return at + PLANE_BYTES;
}

static void slice_band(hyb_slicer *s, const hyb_row_group *group, uint32_t first, uint8_t *at) {
    const uint32_t count = min32(s->count - first, BAND_ROWS);
    uint64_t present[PLANE_WORDS];
    memset(present, 0xff, sizeof present);
    if (group->has_missing || count < BAND_ROWS)
        for (uint32_t i = 0; i < BAND_ROWS; i++) {
            if (i < count && s->encodings[first + i] != ENCODED_MISSING) continue;
            present[i / 64] ^= UINT64_C(1) << i % 64;
            for (uint32_t limb = 0; limb < limbs_of(group->encoding); limb++)
                s->limbs[limb][first + i] = 0;
        }
    if (group->has_missing) at = store_plane(at, present, present);
    for (uint32_t limb = 0, width = group->width; limb < limbs_of(group->encoding);
         limb++, width = 64) {
        squares lines;
        for (size_t i = 0; i < 64; i++)
            for (size_t j = 0; j < PLANE_WORDS; j++)
                lines[i][j] = s->limbs[limb][first + 64 * j + i];
        transpose(lines, width);
        for (uint32_t bit = width; bit--;) at = store_plane(at, lines[bit], present);
    }
}

static hyb_status note_row_group(hyb_spool *directory, const hyb_row_group *group,
                                 hyb_error *error) {
    uint8_t entry[ROW_GROUP_ENTRY_BYTES];
    store_row_group(entry, group);
    return hyb_spool_append(directory, entry, sizeof entry, error);
}

hyb_status hyb_slicer_flush(hyb_slicer *slicer, hyb_error *error) {
    if (!slicer->count) return HYB_OK;
    assert(slicer->rows % GROUP_ROWS == 0); /* only the last row group may be short */
    hyb_row_group group = {.offset = spool_size(slicer->planes), .step = 1};
    group.encoding = choose_encoding(slicer, &group);
    if (group.encoding != ENCODED_MISSING) make_codes(slicer, &group);
    for (uint32_t first = 0; band_bytes(&group) && first < slicer->count; first += BAND_ROWS) {
        uint8_t band[MOST_PLANES * PLANE_BYTES];
        slice_band(slicer, &group, first, band);
        TRY(hyb_spool_append(slicer->planes, band, band_bytes(&group), error));
    }
    slicer->rows += slicer->count;
    slicer->count = 0;
    return note_row_group(&slicer->directory, &group, error);
}

/* ---- Appending: the rows after the last whole row group are sliced again ---- */

/* Where row groups are: in a stored column, or else in a slicer's spools. */
typedef struct {
    const hyb_ordered *column;
    const hyb_slicer *slicer;
    uint64_t rows;
} row_groups;

static hyb_status find_row_group(row_groups from, uint64_t number, hyb_row_group *out,
                                 hyb_error *error) {
    uint8_t entry[ROW_GROUP_ENTRY_BYTES];
    if (from.column) return hyb_ordered_row_group(from.column, number, out, error);
    TRY(hyb_spool_read(&from.slicer->directory, number * sizeof entry, entry, sizeof entry, error));
    *out = load_row_group(entry);
    return HYB_OK;
}

/* `room` is for a row group's planes, in case they have to be read. */
static hyb_status find_planes(row_groups from, const hyb_row_group *group, uint32_t size,
                              uint8_t *room, const uint8_t **planes, hyb_error *error) {
    *planes = from.column ? from.column->planes + group->offset : room;
    if (!size) return HYB_OK;
    return from.column ? image_need(&from.column->index->image, *planes, size, error)
                       : hyb_spool_read(from.slicer->planes, group->offset, room, size, error);
}

typedef struct {
    hyb_writer *writer;
    hyb_spool directory;
    hyb_slicer *again; /* or NULL */
    hyb_value values[BAND_ROWS];
    uint8_t room[GROUP_ROWS / BAND_ROWS * MOST_PLANES * PLANE_BYTES];
} column_writer;

/* The first `copied` row groups go to the writer as they are, and the rest to be sliced again. */
static hyb_status pass_on_row_groups(column_writer *w, row_groups from, uint64_t copied,
                                     hyb_error *error) {
    for (uint64_t i = 0; i < shift_up(from.rows, ROW_GROUP_SHIFT); i++) {
        const uint32_t rows = rows_in_row_group(from.rows, i);
        const uint8_t *planes = NULL;
        hyb_row_group group;
        TRY(find_row_group(from, i, &group, error));
        const uint32_t size = row_group_bytes(&group, rows);
        TRY(find_planes(from, &group, size, w->room, &planes, error));
        if (i < copied) {
            group.offset = hyb_writer_length(w->writer);
            TRY(note_row_group(&w->directory, &group, error));
            TRY(hyb_writer_append_bytes(w->writer, planes, size, error));
        }
        for (uint32_t row = 0; i >= copied && row < rows; row += BAND_ROWS) {
            const uint8_t *const band = planes + row / BAND_ROWS * band_bytes(&group);
            const uint32_t count = min32(rows - row, BAND_ROWS);
            if (!hyb_decode_band(&group, band, count, w->values))
                return from.column ? fail_no_value(from.column, band, error)
                                   : fail_read_back(from.slicer->planes, error);
            for (uint32_t j = 0; j < count; j++) TRY(slicer_add(w->again, w->values[j], error));
        }
    }
    return HYB_OK;
}

static hyb_status write_column(column_writer *w, const hyb_slicer *slicer, const hyb_ordered *old,
                               hyb_error *error) {
    const hyb_trailer trailer = {slicer->rows + (old ? old->rows : 0), ORDERED_VERSION,
                                 slicer->type};
    TRY(hyb_writer_start_array(w->writer, 8, error));
    if (old)
        TRY(pass_on_row_groups(w, (row_groups){old, NULL, old->rows}, old->rows >> ROW_GROUP_SHIFT,
                               error));
    if (w->again) {
        TRY(pass_on_row_groups(w, (row_groups){NULL, slicer, slicer->rows}, 0, error));
        TRY(hyb_slicer_flush(w->again, error));
        slicer = w->again;
    }
    TRY(pass_on_row_groups(w, (row_groups){NULL, slicer, slicer->rows}, UINT64_MAX, error));
    for (uint64_t at = 0, size; at < spool_size(&w->directory); at += size) {
        size = min64(spool_size(&w->directory) - at, sizeof w->room);
        TRY(hyb_spool_read(&w->directory, at, w->room, (size_t)size, error));
        TRY(hyb_writer_append_bytes(w->writer, w->room, (size_t)size, error));
    }
    store_trailer(w->room, trailer);
    return hyb_writer_append_bytes(w->writer, w->room, TRAILER_BYTES, error);
}

hyb_status hyb_slicer_write(hyb_slicer *slicer, const hyb_ordered *old, hyb_writer *writer,
                            hyb_error *error) {
    const hyb_temporary *const place = &slicer->planes->temporary;
    const bool shifted = old && old->rows % GROUP_ROWS;
    TRY(hyb_slicer_flush(slicer, error));
    column_writer *const w = calloc(1, sizeof *w);
    if (!w) return FAIL_MEMORY(error, place->label);
    w->writer = writer;
    w->directory = spool_in(place->directory, place->label);
    w->again = shifted ? hyb_slicer_create(slicer->planes) : NULL;
    const hyb_status status = shifted && !w->again ? FAIL_MEMORY(error, place->label)
                                                   : write_column(w, slicer, old, error);
    hyb_slicer_free(w->again);
    hyb_spool_clear(&w->directory);
    free(w);
    return status;
}
