/* An array of packed numbers. See spec/array.md. */
#include "reader/index.h"

static hyb_view view_of(const hyb_index *index) {
    return (hyb_view){section_bytes(&index->image, SECTION_VALUES), index->length,
                      index->info.width};
}

/* Makes the values in [start, end) ready, and the bytes after them that hyb_view_get loads. */
static hyb_status need_values(const hyb_index *index, const hyb_view *view, uint64_t start,
                              uint64_t end, hyb_error *error) {
    const uint64_t stop = array_bytes(end, view->width);
    const hyb_image *const image = &index->image;
    for (uint64_t at = start * view->width / 8, size; at < stop; at += size) {
        const uint8_t *const piece = (const uint8_t *)view->bytes + at;
        size = min64(stop - at, image->source->remote ? 16 * READ_AHEAD_BYTES : READ_AHEAD_BYTES);
        if (size > PAGE_BYTES) TRY(hyb_unless_cancelled(image->name, error));
        if (size > PAGE_BYTES && !image->source->remote) {
            hyb_image_advise(image, (uint64_t)(piece - image->bytes), size);
            source_read_ahead(image->source, piece, size);
        }
        TRY(image_need(image, piece, (uint32_t)size, error));
    }
    return HYB_OK;
}

hyb_status hyb_array_view(const hyb_index *index, hyb_view *out, hyb_error *error) {
    if (!index || !out) return FAIL_NULL(error);
    *out = (hyb_view){0};
    TRY(require_kind(index, HYB_KIND_ARRAY, error));
    const hyb_view view = view_of(index);
    if (index->image.gate && !is_all_ready(&index->image))
        TRY(need_values(index, &view, 0, view.count, error));
    *out = view;
    return HYB_OK;
}

hyb_status hyb_array_read(const hyb_index *index, uint64_t start, size_t count, uint64_t *out,
                          hyb_error *error) {
    if (!index || (count && !out)) return FAIL_NULL(error);
    TRY(require_kind(index, HYB_KIND_ARRAY, error));
    const hyb_view view = view_of(index);
    if (start > view.count || count > view.count - start)
        return FAIL_MISUSE(error, index->image.name,
                           "%zu values starting at %" PRIu64
                           " do not fit in its length of %" PRIu64,
                           count, start, view.count);
    if (count) TRY(need_values(index, &view, start, start + count, error));
    for (size_t i = 0; i < count; i++) out[i] = hyb_view_get(&view, start + i);
    return HYB_OK;
}

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)error;
    index->info.width = header->width;
    return HYB_OK;
}

static hyb_status verify(const hyb_index *index, hyb_error *error) {
    const hyb_view view = view_of(index);
    const uint64_t bits = view.count * view.width;
    const uint8_t *const last = (const uint8_t *)view.bytes + bits / 8;
    if (!(*last >> bits % 8) && all_zero(last + 1, ARRAY_SLACK - (bits % 8 == 0))) return HYB_OK;
    return fail_at(&index->image, last, "stray bits follow the last value", error);
}

const hyb_kind_row hyb_array_kind = {.prepare = prepare, .verify = verify};
