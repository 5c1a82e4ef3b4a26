/* Finding the parts of a stored ordered column. */
#include "catalog/tables/ordered.h"

static hyb_status refuse_kind(const hyb_index *index, hyb_error *error) {
    return FAIL_BECAUSE(HYB_CAUSE_NOT_ORDERED, error, HYB_ERROR_KIND, index->image.name,
                        "is %s, not an ordered column", hyb_kind_name(index->image.header.kind));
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
    const uint64_t stretches = shift_up(trailer.rows, STRETCH_SHIFT);
    if (trailer.version != ORDERED_VERSION || trailer.type >= TYPE_COUNT)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, image->name,
                    "the ordered column needs a newer hybmap");
    if (stretches > before / STRETCH_ENTRY_BYTES)
        return fail_at(image, at, "the column has more rows than its directory", error);
    *out = (hyb_ordered){index,        planes,    at - stretches * STRETCH_ENTRY_BYTES,
                         trailer.rows, stretches, (hyb_value_type)trailer.type};
    return HYB_OK;
}

hyb_status hyb_ordered_stretch(const hyb_ordered *column, uint64_t number, hyb_stretch_entry *out,
                               hyb_error *error) {
    const hyb_image *const image = &column->index->image;
    const uint8_t *const at = column->directory + number * STRETCH_ENTRY_BYTES;
    const uint64_t room = (uint64_t)(column->directory - column->planes);
    TRY(image_need(image, at, STRETCH_ENTRY_BYTES, error));
    *out = load_stretch(at);
    if (out->encoding >= ENCODINGS || out->width > 64 || out->has_missing > 1 || !out->step)
        return fail_at(image, at, "a stretch has no valid encoding", error);
    if (out->offset > room ||
        stretch_bytes(out, rows_in_stretch(column->rows, number)) > room - out->offset)
        return fail_at(image, at, "a stretch is out of bounds", error);
    return HYB_OK;
}

hyb_status hyb_ordered_verify(const hyb_index *index, hyb_error *error) {
    hyb_ordered column;
    TRY(hyb_ordered_open(index, &column, error));
    const uint8_t *end = column.planes;
    for (uint64_t i = 0; i < column.stretches; i++) {
        hyb_stretch_entry stretch;
        TRY(hyb_ordered_stretch(&column, i, &stretch, error));
        if (column.planes + stretch.offset != end)
            return fail_at(&index->image, column.directory + i * STRETCH_ENTRY_BYTES,
                           "a stretch does not follow the one before it", error);
        end += stretch_bytes(&stretch, rows_in_stretch(column.rows, i));
    }
    return end == column.directory
               ? HYB_OK
               : fail_at(&index->image, end, "stray bytes follow the last stretch", error);
}
