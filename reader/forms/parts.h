/* Whole superblocks and lists, for passes in order. Unlike the queries, which clamp, these report
 * a part that lies out of bounds. They pass the gate and keep the disk ahead. */
#ifndef HYB_READER_FORMS_PARTS_H
#define HYB_READER_FORMS_PARTS_H

#include "format/hybrid.h"
#include "format/sparse.h"
#include "reader/index.h"

ALWAYS_INLINE hyb_status need_in_order(const hyb_image *image, const uint8_t *at, uint32_t size,
                                       uint32_t slack, hyb_error *error) {
    source_read_ahead(image->source, at, size);
    return image_need(image, at, size + slack, error);
}

typedef struct {
    const uint8_t *header;
    const uint8_t *payload; /* with PAYLOAD_SLACK readable bytes after it */
    uint64_t rank, offset;
    uint32_t mode, size, ones;
} hyb_superblock;

ALWAYS_INLINE hyb_status superblock_load(const hyb_index *index, uint64_t number,
                                         hyb_superblock *out, hyb_error *error) {
    const hyb_hybrid *const hybrid = &index->hybrid;
    const uint8_t *const at = hybrid->superblocks + number * SUPERBLOCK_BYTES;
    const uint8_t *const above_at =
        hybrid->hyperblocks + (number >> (HYPERBLOCK_SHIFT - hybrid->shift)) * HYPERBLOCK_BYTES;
    TRY(need_in_order(&index->image, at, SUPERBLOCK_BYTES, SUPERBLOCK_BYTES, error));
    TRY(image_need(&index->image, above_at, HYPERBLOCK_BYTES, error));
    const uint64_t header = load64(at), next = load64(at + SUPERBLOCK_BYTES);
    const hyperblock above = load_hyperblock(above_at);
    *out = (hyb_superblock){.header = at,
                            .rank = superblock_rank(header, above),
                            .offset = superblock_offset(header, above),
                            .mode = superblock_mode_of(header),
                            .size = superblock_size(header, next),
                            .ones = superblock_ones(header, next)};
    if (out->size > MAX_PAYLOAD_BYTES || out->offset > hybrid->payload_size ||
        out->size > hybrid->payload_size - out->offset)
        return fail_at(&index->image, at, "a superblock's payload is out of bounds", error);
    out->payload = hybrid->payload + out->offset;
    if (mode_is_uniform(out->mode) && out->size == 0) return HYB_OK;
    return need_in_order(&index->image, out->payload, out->size, PAYLOAD_SLACK, error);
}

typedef struct {
    list_entry entry;
    const uint8_t *bytes; /* with LISTS_SLACK readable bytes after them */
    uint32_t count;
} hyb_stored_list;

ALWAYS_INLINE hyb_status stored_list_load(const hyb_index *index, uint64_t chunk, uint32_t list,
                                          hyb_stored_list *out, hyb_error *error) {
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
    return need_in_order(&index->image, out->bytes, size, LISTS_SLACK, error);
}

static inline hyb_status fail_to_decode(const hyb_index *index, const hyb_stored_list *list,
                                        hyb_error *error) {
    return fail_at(&index->image, list->bytes,
                   ones_in_words(list->bytes, UPPER_BITS / 64) == list->count
                       ? "a list does not increase"
                       : "a list has the wrong number of values",
                   error);
}

#endif
