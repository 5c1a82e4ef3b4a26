#include "reader/parts.h"

static hyb_status need_in_order(const hyb_image *image, const uint8_t *at, uint64_t size,
                                uint64_t slack, hyb_error *error) {
    hyb_source_read_ahead(image->source, at, size);
    return hyb_image_need(image, at, size + slack, error);
}

hyb_status hyb_superblock_load(const hyb_index *index, uint64_t number, hyb_superblock *out,
                               hyb_error *error) {
    const hyb_hybrid *const hybrid = &index->hybrid;
    const uint8_t *const at = hybrid->superblocks + number * SUPERBLOCK_BYTES;
    const uint8_t *const above_at =
        hybrid->hyperblocks + (number >> (HYPERBLOCK_SHIFT - hybrid->shift)) * HYPERBLOCK_BYTES;
    TRY(need_in_order(&index->image, at, SUPERBLOCK_BYTES, SUPERBLOCK_BYTES, error));
    TRY(hyb_image_need(&index->image, above_at, HYPERBLOCK_BYTES, error));
    const uint64_t header = load64(at), next = load64(at + SUPERBLOCK_BYTES);
    const hyperblock above = load_hyperblock(above_at);
    *out = (hyb_superblock){.header = at,
                            .rank = superblock_rank(header, above),
                            .offset = superblock_offset(header, above),
                            .kind = superblock_kind_of(header),
                            .size = superblock_size(header, next),
                            .ones = superblock_ones(header, next)};
    if (out->size > MAX_PAYLOAD_BYTES || out->offset > hybrid->payload_size ||
        out->size > hybrid->payload_size - out->offset)
        return fail_at(&index->image, at, "a superblock's payload is out of bounds", error);
    out->payload = hybrid->payload + out->offset;
    if (kind_is_uniform(out->kind) && out->size == 0) return HYB_OK;
    return need_in_order(&index->image, out->payload, out->size, PAYLOAD_SLACK, error);
}

hyb_status hyb_list_load(const hyb_index *index, uint64_t chunk, uint32_t list, hyb_list *out,
                         hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    const uint8_t *const at = sparse->directory + list_entry_offset(chunk, sparse->runs, list);
    TRY(need_in_order(&index->image, at, LIST_ENTRY_BYTES, 0, error));
    out->entry = load_list_entry(at);
    out->count = values_in_chunk(sparse->values, chunk);
    const uint32_t size = list_bytes(out->count, out->entry.width);
    if (out->entry.width > MAX_LOWER_WIDTH ||
        out->entry.offset + size + LISTS_SLACK > sparse->lists_size)
        return fail_at(&index->image, at, "a list is out of bounds", error);
    out->bytes = sparse->lists + out->entry.offset;
    TRY(need_in_order(&index->image, out->bytes, size, LISTS_SLACK, error));
    if (!hyb_list_decode(out->entry, out->bytes, out->count, out->values))
        return fail_at(&index->image, out->bytes, "a list has the wrong number of values", error);
    return HYB_OK;
}

hyb_status hyb_chunk_find(const hyb_index *index, uint64_t position, uint64_t *chunk,
                          hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    *chunk = 0;
    for (uint64_t span = sparse->chunks; span > 1; span -= span / 2) {
        const uint8_t *const at =
            sparse->directory + list_entry_offset(*chunk + span / 2, sparse->runs, LIST_STARTS);
        TRY(hyb_image_need(&index->image, at, LIST_ENTRY_BYTES, error));
        *chunk += pick64(load_list_base(at) <= position, span / 2, 0);
    }
    return HYB_OK;
}
