/* The sparse form: opening it, and its rules. */
#include "reader/forms/parts.h"
#include "reader/scout.h"

static hyb_sparse locate(const hyb_image *image, const hyb_header *header) {
    const uint64_t room = image->size - section_of(image, SECTION_LISTS).offset;
    return (hyb_sparse){.usual_offsets = room - min64(room, USUAL_LIST_REACH),
                        .directory = section_bytes(image, SECTION_DIRECTORY),
                        .lists = section_bytes(image, SECTION_LISTS),
                        .lists_size = section_size(image, SECTION_LISTS),
                        .values = header->values,
                        .chunks = chunk_count(header->values),
                        .runs = header->form == FORM_RUNS,
                        .bit = header->form != FORM_ZERO_POSITIONS};
}

static void locate_samples(hyb_sparse *sparse, const uint8_t *at, const hyb_header *header) {
    for (chunk_order order = 0; order < searched_orders(sparse->runs); order++) {
        const sample_table table = header_samples(header, order);
        sparse->samples[order] = at;
        sparse->key_shift[order] = (uint8_t)table.shift;
        at += table.count * CHUNK_SAMPLE_BYTES;
    }
}

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)error;
    index->sparse = locate(&index->image, header);
    if (header->optional_features & FEATURE_CHUNK_SAMPLES)
        locate_samples(&index->sparse, section_bytes(&index->image, SECTION_CHUNK_SAMPLES), header);
    index->ungated = index->sparse.runs ? hyb_reader_kernel_current()->runs
                                        : hyb_reader_kernel_current()->positions;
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

/* The directory must be sound. */
static hyb_status verify_samples(const hyb_index *index, chunk_order order, hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    const sample_table table =
        sample_table_for(order, sparse->chunks, index->length, index->count[sparse->bit]);
    const uint64_t stride = list_entry_offset(1, sparse->runs, LIST_STARTS);
    const uint8_t *entries = sparse->directory;
    for (uint64_t j = 0, chunk = 0; j < table.count; j++) {
        for (; chunk + 1 < sparse->chunks &&
               key_of_chunk(entries + stride, chunk + 1, sparse->runs, order) <= j << table.shift;
             chunk++)
            entries += stride;
        const uint8_t *const at = sparse->samples[order] + j * CHUNK_SAMPLE_BYTES;
        if (load64(at) != chunk_sample(chunk, load_list_entry(entries)))
            return fail_at(&index->image, at, "a sample does not name its chunk", error);
    }
    return HYB_OK;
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
    for (chunk_order order = 0; order < CHUNK_ORDERS && sparse->samples[order]; order++)
        TRY(verify_samples(index, order, error));
    return HYB_OK;
}

const hyb_form_row hyb_sparse_form = {
    .prepare = prepare, .verify = verify, .scout = hyb_scout_sparse};
