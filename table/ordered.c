/* Finding the parts of a stored ordered column. */
#include "table/ordered.h"

#include <math.h>

static hyb_status refuse_kind(const hyb_index *index, hyb_error *error) {
    return FAIL_BECAUSE(HYB_CAUSE_NOT_ORDERED, error, HYB_ERROR_KIND, index->image.name,
                        "is %s, not an ordered column", hyb_kind_name(index->image.kind));
}

hyb_status hyb_ordered_open(const hyb_index *index, hyb_ordered *out, hyb_error *error) {
    const hyb_image *const image = &index->image;
    if (index->info.kind != HYB_KIND_ARRAY || index->info.width != 8 ||
        index->length < TRAILER_BYTES)
        return refuse_kind(index, error);
    const uint64_t before = index->length - TRAILER_BYTES;
    const uint8_t *const planes = section_bytes(image, SECTION_VALUES), *const at = planes + before;
    TRY(image_need(image, at, TRAILER_BYTES, error));
    if (!is_trailer(at)) return refuse_kind(index, error);
    const hyb_trailer trailer = load_trailer(at);
    const uint64_t row_groups = shift_up(trailer.rows, ROW_GROUP_SHIFT);
    if (trailer.version != ORDERED_VERSION || trailer.type >= TYPE_COUNT)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, image->name,
                    "the ordered column needs a newer hybmap");
    if (row_groups > before / ROW_GROUP_ENTRY_BYTES)
        return fail_at(image, at, "the column has more rows than its directory", error);
    *out = (hyb_ordered){index,        planes,     at - row_groups * ROW_GROUP_ENTRY_BYTES,
                         trailer.rows, row_groups, (hyb_value_type)trailer.type};
    return HYB_OK;
}

hyb_status hyb_describe_ordered(const hyb_index *index, uint64_t *rows, const char **type,
                                hyb_error *error) {
    if (!index || !rows || !type) return FAIL_NULL(error);
    hyb_ordered column;
    TRY(hyb_ordered_open(index, &column, error));
    *rows = column.rows;
    *type = hyb_type_name(column.type);
    return HYB_OK;
}

hyb_status hyb_ordered_row_group(const hyb_ordered *column, uint64_t number, hyb_row_group *out,
                                 hyb_error *error) {
    const hyb_image *const image = &column->index->image;
    const uint8_t *const at = column->directory + number * ROW_GROUP_ENTRY_BYTES;
    const uint64_t room = (uint64_t)(column->directory - column->planes);
    TRY(image_need(image, at, ROW_GROUP_ENTRY_BYTES, error));
    *out = load_row_group(at);
    if (out->encoding >= ENCODINGS || out->width > 64 || out->has_missing > 1 || !out->step)
        return fail_at(image, at, "a row group has no valid encoding", error);
    if (out->offset > room ||
        row_group_bytes(out, rows_in_row_group(column->rows, number)) > room - out->offset)
        return fail_at(image, at, "a row group is out of bounds", error);
    return HYB_OK;
}

static const uint8_t *load_limb(const uint8_t *at, uint32_t width, squares lines) {
    memset(lines, 0, sizeof(squares));
    for (uint32_t bit = width; bit--; at += PLANE_BYTES)
        for (size_t j = 0; j < PLANE_WORDS; j++) lines[bit][j] = load64(at + 8 * j);
    transpose(lines, 64);
    return at;
}

static bool are_digits(const uint64_t limbs[KEY_LIMBS]) {
    const uint64_t rank = limbs[0], tenth = LIMB_BASE / 10;
    if (rank > 2 * ZERO_RANK_KEY || limbs[1] >= LIMB_BASE || limbs[2] >= LIMB_BASE) return false;
    if (rank == ZERO_RANK_KEY) return !limbs[1] && !limbs[2];
    /* The first limb of the digits. A negative number's are subtracted from 10^38. */
    const uint64_t high = rank > ZERO_RANK_KEY ? limbs[1] : LIMB_BASE - limbs[1] - !!limbs[2];
    const bool infinite = rank == 0 || rank == 2 * ZERO_RANK_KEY;
    return infinite ? high == tenth && !limbs[2] : high >= tenth && high < LIMB_BASE;
}

static bool is_value(const hyb_value *value) {
    const bool single = value->encoding == ENCODED_FLOAT32;
    if (value->encoding <= ENCODED_SCALED) return true;
    if (value->encoding >= ENCODED_DIGITS19) return are_digits(value->limbs);
    return value->limbs[0] >= float_value(-INFINITY, single).limbs[0] &&
           value->limbs[0] <= float_value(INFINITY, single).limbs[0];
}

bool hyb_decode_band(const hyb_row_group *group, const uint8_t *band, uint32_t count,
                     hyb_value values[BAND_ROWS]) {
    squares limbs[KEY_LIMBS];
    const uint8_t *at = band + group->has_missing * PLANE_BYTES;
    const uint32_t limb_count = limbs_of(group->encoding);
    for (uint32_t limb = 0; limb < limb_count; limb++)
        at = load_limb(at, limb ? 64 : group->width, limbs[limb]);
    for (uint32_t i = 0; i < count; i++) {
        hyb_value *const value = &values[i];
        *value = (hyb_value){.exponent = group->exponent, .encoding = group->encoding};
        if (group->has_missing && !bit_in_bytes(band, i)) value->encoding = ENCODED_MISSING;
        if (value->encoding == ENCODED_MISSING) continue;
        for (uint32_t limb = 0; limb < limb_count; limb++)
            value->limbs[limb] = limbs[limb][i % 64][i / 64];
        if (__builtin_mul_overflow(value->limbs[0], group->step, value->limbs) ||
            __builtin_add_overflow(value->limbs[0], group->least, value->limbs) || !is_value(value))
            return false;
    }
    return true;
}

static hyb_status verify_values(const hyb_ordered *column, const hyb_row_group *group,
                                uint32_t rows, hyb_error *error) {
    const uint8_t *band = column->planes + group->offset;
    hyb_value values[BAND_ROWS];
    TRY(hyb_unless_cancelled(column->index->image.name, error));
    TRY(hyb_image_need(&column->index->image, band, row_group_bytes(group, rows), error));
    if (!band_bytes(group)) rows = 1; /* they all have one value */
    for (uint32_t row = 0; row < rows; row += BAND_ROWS, band += band_bytes(group))
        if (!hyb_decode_band(group, band, min32(rows - row, BAND_ROWS), values))
            return fail_no_value(column, band, error);
    return HYB_OK;
}

hyb_status hyb_ordered_verify(const hyb_index *index, hyb_error *error) {
    const hyb_image *const image = &index->image;
    hyb_ordered opened, *const column = &opened;
    TRY(hyb_ordered_open(index, column, error));
    const uint8_t *end = column->planes;
    for (uint64_t i = 0; i < column->row_groups; i++) {
        const uint32_t rows = rows_in_row_group(column->rows, i);
        hyb_row_group group;
        TRY(hyb_ordered_row_group(column, i, &group, error));
        if (column->planes + group.offset != end)
            return fail_at(image, column->directory + i * ROW_GROUP_ENTRY_BYTES,
                           "a row group does not follow the one before it", error);
        source_read_ahead(image->source, end, row_group_bytes(&group, rows));
        TRY(verify_values(column, &group, rows, error));
        end += row_group_bytes(&group, rows);
    }
    return end == column->directory
               ? HYB_OK
               : fail_at(image, end, "stray bytes follow the last row group", error);
}
