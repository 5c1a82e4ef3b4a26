/* The structural rules of an index. Together they leave one meaning for the bytes, so every query
 * on an index that passes agrees with every other. */
#include "reader/parts.h"

typedef struct {
    uint64_t ones, offset;
    uint64_t samples[2]; /* checked so far */
} progress;

static hyb_status verify_hyperblock(const hyb_index *index, uint64_t position,
                                    const progress *so_far, hyb_error *error) {
    if (position & low_mask(HYPERBLOCK_SHIFT)) return HYB_OK;
    const uint8_t *const at =
        index->hybrid.hyperblocks + (position >> HYPERBLOCK_SHIFT) * HYPERBLOCK_BYTES;
    const hyperblock stored = load_hyperblock(at);
    if (stored.ones != so_far->ones || stored.offset != so_far->offset)
        return fail_at(&index->image, at, "the totals of a hyperblock are wrong", error);
    return HYB_OK;
}

static hyb_status expect_sample(const hyb_index *index, bool bit, uint64_t sample,
                                uint64_t superblock, hyb_error *error) {
    const uint8_t *const at = index->hybrid.samples[bit] + sample * SAMPLE_BYTES;
    if (load32(at) == superblock) return HYB_OK;
    return fail_at(&index->image, at, "a sample names the wrong superblock", error);
}

/* Checks the samples that fall in a superblock, which `so_far` already includes. */
static hyb_status verify_samples(const hyb_index *index, uint64_t superblock, progress *so_far,
                                 hyb_error *error) {
    const uint64_t end = (superblock + 1) << index->hybrid.shift;
    for (uint32_t bit = 0; bit < 2; bit++) {
        const uint64_t seen = min64(bit ? so_far->ones : end - so_far->ones, index->count[bit]);
        while (so_far->samples[bit] < shift_up(seen, index->hybrid.sample_shift[bit]))
            TRY(expect_sample(index, bit, so_far->samples[bit]++, superblock, error));
    }
    return HYB_OK;
}

static hyb_status verify_superblock(const hyb_index *index, uint64_t number, progress *so_far,
                                    hyb_error *error) {
    hyb_superblock part;
    TRY(verify_hyperblock(index, number << index->hybrid.shift, so_far, error));
    TRY(hyb_superblock_load(index, number, &part, error));
    if (part.rank != so_far->ones || part.offset != so_far->offset)
        return fail_at(&index->image, part.header, "the totals of a superblock are wrong", error);
    const char *const fault = index->kernel->payload_fault(part.kind, part.payload, part.size,
                                                           index->hybrid.blocks, part.ones);
    if (fault) return fail_at(&index->image, part.size ? part.payload : part.header, fault, error);
    so_far->ones += part.ones;
    so_far->offset += part.size;
    return verify_samples(index, number, so_far, error);
}

static hyb_status verify_hybrid(const hyb_index *index, hyb_error *error) {
    const hyb_hybrid *const hybrid = &index->hybrid;
    const hyb_image *const image = &index->image;
    const uint64_t superblocks = shift_up(index->length, hybrid->shift);
    progress so_far = {0};
    for (uint64_t i = 0; i < superblocks; i++) TRY(verify_superblock(index, i, &so_far, error));
    TRY(verify_hyperblock(index, index->length, &so_far, error));

    for (uint64_t i = superblocks; i < superblocks + SENTINELS; i++) {
        const uint8_t *const at = hybrid->superblocks + i * SUPERBLOCK_BYTES;
        if (load64(at) != superblock_header(so_far.ones, SUPERBLOCK_UNIFORM, so_far.offset))
            return fail_at(image, at, "a sentinel is wrong", error);
    }
    const uint8_t *const end = hybrid->payload + so_far.offset;
    if (so_far.offset != hybrid->payload_size || !all_zero(end, PAYLOAD_SLACK))
        return fail_at(image, end, "stray bytes follow the last superblock", error);
    if (so_far.ones != index->count[1])
        return fail_at(image, image->bytes, "the count of ones is wrong", error);
    if (index->bit_queries->rank[1](index, index->length) != so_far.ones)
        return fail_at(image, end, "there are ones past the length", error);
    for (uint32_t bit = 0; bit < 2; bit++)
        TRY(expect_sample(index, bit, so_far.samples[bit], hybrid->last_superblock, error));
    return HYB_OK;
}

/* Loads the list that must come next, at *offset, and moves that on. */
static hyb_status verify_list(const hyb_index *index, uint64_t chunk, uint32_t which,
                              hyb_list *list, uint64_t *offset, hyb_error *error) {
    TRY(hyb_list_load(index, chunk, which, list, error));
    const uint32_t size = list_bytes(list->count, list->entry.width);
    const uint32_t bits_in_last_byte = list->count * list->entry.width % 8;
    if (list->entry.offset != *offset)
        return fail_at(&index->image, list->bytes, "a list does not follow the one before", error);
    if (bit_in_bytes(list->bytes, UPPER_BITS - 1) ||
        (bits_in_last_byte && list->bytes[size - 1] >> bits_in_last_byte))
        return fail_at(&index->image, list->bytes, "a list's unused bits are not zero", error);
    *offset += size;

    /* A step that is not upwards wraps into the top bit. Unlike a comparison, that vectorises. */
    uint64_t steps = 0;
#pragma GCC unroll 4
    for (size_t i = 1; i < list->count; i++) steps |= list->values[i] - list->values[i - 1] - 1;
    const bool increasing = !(steps >> 63) && list->values[list->count - 1] >= list->values[0] &&
                            (which == LIST_STARTS ? list->values[0] == list->entry.base
                                                  : list->values[0] > list->entry.base);
    if (increasing) return HYB_OK;
    return fail_at(&index->image, list->bytes, "a list does not increase from its base", error);
}

/* *free_from is the first position at which the next run may start. */
static bool runs_fit(const hyb_index *index, const hyb_list *starts, const hyb_list *totals,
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

static hyb_status verify_sparse(const hyb_index *index, hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    uint64_t offset = 0, free_from = 0, ones = 0;
    hyb_list starts, totals;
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

static hyb_status verify_tree(const hyb_index *index, hyb_error *error) {
    for (uint32_t i = 0; i < index->tree->node_count; i++) {
        const hyb_node *const node = &index->tree->nodes[i];
        if (index->bit_queries->rank[1](index, node->start) != node->ones_before)
            return fail_at(&index->image, section_bytes(&index->image, SECTION_SYMBOLS),
                           "the counts disagree with the bits of a node", error);
    }
    return HYB_OK;
}

hyb_status hyb_verify(const hyb_index *index, hyb_error *error) {
    if (!index) return FAIL_NULL(error);
    TRY(hyb_image_verify(&index->image, error));
    TRY(is_hybrid(index) ? verify_hybrid(index, error) : verify_sparse(index, error));
    if (index->tree) return verify_tree(index, error);
    return index->info.kind == HYB_KIND_PLCP ? hyb_verify_plcp(index, error) : HYB_OK;
}
