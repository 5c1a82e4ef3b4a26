/* The sparse form: opening it, and its rules. */
#include "reader/forms/parts.h"
#include "reader/scout.h"

static hyb_sparse locate(const hyb_image *image, const hyb_header *header) {
    return (hyb_sparse){.directory = section_bytes(image, SECTION_DIRECTORY),
                        .lists = section_bytes(image, SECTION_LISTS),
                        .lists_size = section_size(image, SECTION_LISTS),
                        .values = header->values,
                        .chunks = chunk_count(header->values),
                        .runs = header->form == FORM_RUNS,
                        .bit = header->form != FORM_ZERO_POSITIONS};
}

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)error;
    index->sparse = locate(&index->image, header);
    index->ungated = index->sparse.runs ? hyb_reader_kernel_current()->runs
                                        : hyb_reader_kernel_current()->positions;
    index->entries = index->sparse.values;
    index->piece_shift =
        (uint8_t)min32(bit_width(index->length >> bit_width(index->sparse.chunks)), 63);
    index->info.form = HYB_FORM_SPARSE;
    return HYB_OK;
}

typedef struct {
    list_entry entry;
    const uint8_t *bytes;
    uint32_t count;
    uint64_t values[CHUNK_VALUES];
} decoded_list;

/* Loads the list that must come next, at *offset, and moves that on. */
static hyb_status verify_list(const hyb_index *index, uint64_t chunk, uint32_t which,
                              decoded_list *list, uint64_t *offset, hyb_error *error) {
    hyb_stored_list stored;
    TRY(stored_list_load(index, chunk, which, &stored, error));
    list->entry = stored.entry;
    list->bytes = stored.bytes;
    list->count = stored.count;
    if (!index->sets->decode_list(stored.entry, stored.bytes, stored.count, list->values))
        return fail_to_decode(index, &stored, error);
    const uint32_t size = list_bytes(list->count, list->entry.width);
    const uint32_t bits_in_last_byte = list->count * list->entry.width % 8;
    if (list->entry.offset != *offset)
        return fail_at(&index->image, list->bytes, "a list does not follow the one before", error);
    if (bit_in_bytes(list->bytes, UPPER_BITS - 1) ||
        (bits_in_last_byte && list->bytes[size - 1] >> bits_in_last_byte))
        return fail_at(&index->image, list->bytes, "a list's unused bits are not zero", error);
    *offset += size;

    const bool increasing = list->values[list->count - 1] >= list->values[0] &&
                            (which == LIST_STARTS ? list->values[0] == list->entry.base
                                                  : list->values[0] > list->entry.base);
    if (increasing) return HYB_OK;
    return fail_at(&index->image, list->bytes, "a list does not increase from its base", error);
}

/* *free_from is the first position at which the next run may start. */
static bool runs_fit(const hyb_index *index, const decoded_list *starts, const decoded_list *totals,
                     uint64_t *free_from, uint64_t *ones) {
    const uint64_t *const start = starts->values, *const total = totals->values;
    const size_t last = starts->count - 1;
    if (totals->entry.base != *ones || total[last] > index->count[1]) return false;
    uint64_t gaps = last ? start[1] - start[0] - (total[0] - *ones) - 1 : 0;
#pragma GCC unroll 4
    for (size_t i = 1; i < last; i++)
        gaps |= start[i + 1] - start[i] - (total[i] - total[i - 1]) - 1;
    const uint64_t end = start[last] + (total[last] - (last ? total[last - 1] : *ones));
    *free_from = end + 1;
    *ones = total[last];
    return !(gaps >> 63) && end <= index->length;
}

static hyb_status verify(const hyb_index *index, hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    uint64_t offset = 0, free_from = 0, ones = 0;
    decoded_list starts, totals;
    for (uint64_t chunk = 0; chunk < sparse->chunks; chunk++) {
        TRY(verify_list(index, chunk, LIST_STARTS, &starts, &offset, error));
        const uint64_t last = starts.values[starts.count - 1];
        if (starts.values[0] < free_from || last >= index->length)
            return fail_at(&index->image, starts.bytes, "positions are out of order or range",
                           error);
        if (!sparse->runs) {
            free_from = last + 1;
            continue;
        }
        TRY(verify_list(index, chunk, LIST_TOTALS, &totals, &offset, error));
        if (!runs_fit(index, &starts, &totals, &free_from, &ones))
            return fail_at(&index->image, totals.bytes, "runs touch or pass the length", error);
    }
    if (offset + LISTS_SLACK != sparse->lists_size ||
        !all_zero(sparse->lists + offset, LISTS_SLACK))
        return fail_at(&index->image, sparse->lists + offset, "stray bytes follow the last list",
                       error);
    if (sparse->runs && ones != index->count[1])
        return fail_at(&index->image, index->image.bytes, "the count of ones is wrong", error);
    return HYB_OK;
}

const hyb_form_row hyb_sparse_form = {
    .prepare = prepare, .verify = verify, .scout = hyb_scout_sparse};
