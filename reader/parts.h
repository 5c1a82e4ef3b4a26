/* Whole superblocks and chunks, for passes in order. Unlike the queries, which clamp, these report
 * a part that lies out of bounds. They pass the gate and keep the disk ahead. */
#ifndef HYB_READER_PARTS_H
#define HYB_READER_PARTS_H

#include "format/hybrid.h"
#include "format/sparse.h"
#include "reader/index.h"

typedef struct {
    const uint8_t *header;
    const uint8_t *payload; /* with PAYLOAD_SLACK readable bytes after it */
    uint64_t rank, offset;
    uint32_t kind, size, ones;
} hyb_superblock;

hyb_status hyb_superblock_load(const hyb_index *index, uint64_t number, hyb_superblock *out,
                               hyb_error *error);

typedef struct {
    list_entry entry;
    const uint8_t *bytes;
    uint32_t count;
    uint64_t values[CHUNK_VALUES];
} hyb_list;

hyb_status hyb_list_load(const hyb_index *index, uint64_t chunk, uint32_t list, hyb_list *out,
                         hyb_error *error);

/* The last chunk that starts at or before a position, or the first. */
hyb_status hyb_chunk_find(const hyb_index *index, uint64_t position, uint64_t *chunk,
                          hyb_error *error);

#endif
