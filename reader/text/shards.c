/* A search index's table of shards: opening them, and their rules. */
#include "reader/text/shards.h"

#include <stdio.h>
#include <stdlib.h>

#include "format/tree.h"

static const char *const part_names[PARTS] = {"tree",    "splits",   "marks",  "ends",
                                              "samples", "inverses", "labels", "label text"};

static const uint8_t *row_at(const hyb_image *image, uint64_t number) {
    return section_bytes(image, SECTION_SHARDS) + number * SHARD_ROW_BYTES;
}

/* Row -1 is all zeros. */
static hyb_status load_row(const hyb_image *image, uint64_t number, shard_row *row,
                           hyb_error *error) {
    *row = (shard_row){0};
    if (number == HYB_NONE) return HYB_OK;
    TRY(image_need(image, row_at(image, number), SHARD_ROW_BYTES, error));
    *row = load_shard_row(row_at(image, number));
    return HYB_OK;
}

/* Where its last part ends, or HYB_NONE if that is outside the section. */
static uint64_t locate_parts(const hyb_image *image, const shard_row *row, const uint8_t **parts) {
    const uint64_t room = section_size(image, SECTION_PARTS);
    uint64_t end = row->offset;
    for (size_t i = 0; i < PARTS; i++) {
        const uint64_t start = member_offset(end, row->sizes[i]);
        if (end > room || start > room || row->sizes[i] > room - start) return HYB_NONE;
        parts[i] = section_bytes(image, SECTION_PARTS) + start;
        end = start + row->sizes[i];
    }
    return end;
}

/* Since shards cannot overlap, a small file cannot demand much memory or work. */
static hyb_status place_shard(hyb_shard *shard, hyb_error *error) {
    const uint64_t number = shard->number;
    const hyb_image *const image = shard->image;
    const shard_row *const row = &shard->row;
    shard_row before;
    TRY(load_row(image, number - 1, &before, error));
    TRY(load_row(image, number, &shard->row, error));
    shard->first_document = before.documents;
    shard->documents = row->documents - before.documents;
    if (row->flags & ~SHARD_UPPER_CASE)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, image->name,
                    "shard flags 0x%x need a newer hybmap", row->flags);
    const char *const fault = row->reserved || row->distance - 1 >= MAX_SAMPLE_DISTANCE
                                  ? "a shard's field is out of range"
                              : row->documents <= before.documents ? "a shard has no documents"
                              : row->offset != locate_parts(image, &before, shard->parts)
                                  ? "a shard does not follow the one before it"
                              : locate_parts(image, row, shard->parts) == HYB_NONE
                                  ? "a shard's parts are out of bounds"
                                  : NULL;
    return fault ? fail_at(image, row_at(image, number), fault, error) : HYB_OK;
}

/* The search index's own checksum vouches for the part's header, and that for the rest. */
static hyb_status open_part(hyb_shard *shard, part_id part, hyb_error *error) {
    const hyb_image *const image = shard->image;
    const uint8_t *const at = shard->parts[part];
    const unsigned flags = is_checked(image) ? 0
                           : !image->gate && image->source->layer->fetch
                               ? HYB_OPEN_PRELOAD | HYB_OPEN_UNCHECKED
                               : HYB_OPEN_UNCHECKED;
    char name[sizeof error->message];
    const size_t size = strlen(image->name);
    snprintf(name, sizeof name, "%s: shard %" PRIu64 ", %s",
             image->name + size - min64(size, sizeof name / 2), shard->number, part_names[part]);
    TRY(hyb_image_need(image, at, min64(shard->row.sizes[part], MAX_HEADER_BYTES), error));
    const hyb_status status =
        hyb_index_open(image->source, (uint64_t)(at - image->source->bytes), shard->row.sizes[part],
                       name, flags, &shard->images[part], error);
    if (status == HYB_ERROR_FOREIGN || status == HYB_ERROR_KIND ||
        (status == HYB_OK &&
         shard->images[part]->info.kind != (part == PART_TREE ? HYB_KIND_BWT : HYB_KIND_BITVECTOR)))
        return fail_at(image, at, "a shard's part is not the image that it should be", error);
    return status;
}

static const char *measure_shard(hyb_shard *shard) {
    const shard_row *const row = &shard->row;
    hyb_index *const *const images = shard->images;
    const hyb_tree *const tree = images[PART_TREE]->tree;
    if (tree->size > MAX_SHARD_LENGTH) return "a shard is too long";
    shard->length = tree->size;
    shard->samples = sample_count(shard->length, row->distance);
    shard->width = sample_width(shard->samples);
    shard->labels = row->sizes[PART_LABELS] / LABEL_BYTES - 1;
    if (images[PART_SPLITS]->length != tree->count[row->separator] ||
        images[PART_SPLITS]->count[1] != shard->documents - 1 ||
        images[PART_ENDS]->length != shard->length + 1 ||
        images[PART_ENDS]->count[1] != shard->documents)
        return "a shard's splits or ends disagree with its documents";
    if (images[PART_MARKS]->length != shard->length + 1 ||
        images[PART_MARKS]->count[1] != shard->samples ||
        row->sizes[PART_SAMPLES] != array_bytes(shard->samples, shard->width) ||
        row->sizes[PART_INVERSES] != array_bytes(inverse_count(shard->samples), shard->width))
        return "a shard's marks or samples disagree with its length";
    return row->sizes[PART_LABELS] % LABEL_BYTES || shard->labels - 1 >= shard->documents
               ? "a shard's labels have the wrong size"
               : NULL;
}

static void tabulate_hops(hyb_shard *shard) {
    const hyb_tree *const tree = shard->images[PART_TREE]->tree;
    shard->hops[tree->root % ALPHABET][0] = (hop){1, tree->root};
    for (uint32_t i = 0; i < 2U * tree->node_count; i++) {
        const uint16_t child = tree->nodes[i / 2].child[i % 2];
        const uint64_t base =
            child >= FIRST_NODE ? node_of(tree, child)->start : 1 + tree->smaller[child];
        shard->hops[i / 2][i % 2] = (hop){base - before_node(&tree->nodes[i / 2], i % 2), child};
    }
}

static hyb_status open_shard(hyb_shard *shard, hyb_error *error) {
    TRY(place_shard(shard, error));
    for (part_id part = 0; shard->image->source->remote && part < IMAGE_PARTS; part++)
        hyb_image_advise(shard->image, (uint64_t)(shard->parts[part] - shard->image->bytes),
                         PAGE_BYTES);
    for (part_id part = 0; part < IMAGE_PARTS; part++) TRY(open_part(shard, part, error));
    tabulate_hops(shard);
    const char *const fault = measure_shard(shard);
    return fault ? fail_at(shard->image, row_at(shard->image, shard->number), fault, error)
                 : HYB_OK;
}

static void free_shard(hyb_shard *shard) {
    for (size_t i = 0; shard && i < IMAGE_PARTS; i++) hyb_close(shard->images[i]);
    free(shard);
}

void hyb_shard_let_go(const hyb_shard *shard) {
    if (shard && !shard->kept) free_shard((hyb_shard *)shard);
}

/* An open shard takes some 28 KB, so of those that are smaller than that only a few stay open. */
static bool is_worth_keeping(const hyb_shard *shard) {
    enum { SMALL_BYTES = 1 << 15, MOST_SMALL = 512 };
    return shard->number < MOST_SMALL || shard->parts[PARTS - 1] - shard->parts[0] >= SMALL_BYTES;
}

/* Threads may race to open one, and all but the first then throw theirs away. */
static hyb_status get_shard(const hyb_index *index, uint64_t number, const hyb_shard **out,
                            hyb_error *error) {
    _Atomic(hyb_shard *) *const slot = &index->shards->opened[number];
    if ((*out = atomic_load(slot))) return HYB_OK;
    hyb_shard *const shard = calloc(1, sizeof *shard), *first = NULL;
    if (!shard) return FAIL_MEMORY(error, index->image.name);
    *out = shard;
    shard->image = &index->image;
    shard->number = number;
    TRY(open_shard(shard, error));
    if (shard->row.documents > index->info.documents)
        return fail_at(shard->image, row_at(shard->image, number),
                       "a shard's documents pass the last", error);
    shard->kept = is_worth_keeping(shard);
    if (shard->kept && !atomic_compare_exchange_strong(slot, &first, shard)) {
        free_shard(shard);
        *out = first;
    }
    return HYB_OK;
}

hyb_status hyb_with_shard(const hyb_index *index, hyb_shard_work *work, void *context,
                          hyb_task *task, hyb_error *error) {
    const hyb_shard *shard = NULL;
    TRY(hyb_unless_cancelled(index->image.name, error));
    hyb_status status = get_shard(index, task->number, &shard, error);
    if (status == HYB_OK) status = work(shard, context, task, error);
    hyb_shard_let_go(shard);
    return status;
}

hyb_status hyb_each_shard(const hyb_index *index, hyb_shard_work *work, void *context,
                          hyb_error *error) {
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    for (hyb_task task = {0}; task.number < index->shards->count; task.number++)
        TRY(hyb_with_shard(index, work, context, &task, error));
    return HYB_OK;
}

typedef struct {
    const hyb_index *index;
    hyb_shard_work *work;
    void *context;
} shard_job;

static hyb_status work_on(void *context, hyb_task *task, hyb_error *error) {
    const shard_job *const job = context;
    return hyb_with_shard(job->index, job->work, job->context, task, error);
}

hyb_status hyb_shards_together(const hyb_index *index, hyb_shard_work *work, void *context,
                               hyb_error *error) {
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    return hyb_pool_run(index->shards->count, work_on, &(shard_job){index, work, context}, error);
}

hyb_status hyb_shard_fail(const hyb_shard *shard, part_id part, hyb_error *error) {
    if (part < IMAGE_PARTS) TRY(hyb_image_recent_status(&shard->images[part]->image, error));
    return fail_at(shard->image, shard->parts[part], "a shard's parts are not of one text", error);
}

hyb_status hyb_shard_entry(const hyb_shard *shard, part_id array, uint64_t i, uint64_t *value,
                           hyb_error *error) {
    TRY(image_need(shard->image, shard->parts[array] + entry_offset(i, shard->width), sizeof *value,
                   error));
    *value = load_entry(shard->parts[array], i, shard->width);
    return *value < shard->samples ? HYB_OK
                                   : fail_at(shard->image, shard->parts[array],
                                             "a sample or an inverse is out of range", error);
}

hyb_status hyb_shard_of_document(const hyb_index *index, uint64_t document, const hyb_shard **out,
                                 hyb_run *place, hyb_error *error) {
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    if (document >= index->info.documents)
        return FAIL_MISUSE(error, index->image.name,
                           "there is no document %" PRIu64 "; it has %" PRIu64 ", numbered from 0",
                           document, index->info.documents);
    uint64_t first = 0;
    for (uint64_t last = index->shards->count - 1; first < last;) {
        const uint64_t middle = first + (last - first) / 2;
        shard_row row;
        TRY(load_row(&index->image, middle, &row, error));
        if (row.documents <= document)
            first = middle + 1;
        else
            last = middle;
    }
    TRY(get_shard(index, first, out, error));
    const hyb_index *const ends = (*out)->images[PART_ENDS];
    const uint64_t within = document - (*out)->first_document;
    const uint64_t before = within ? hyb_select1(ends, within - 1) : 0;
    *place = (hyb_run){before + (within != 0), hyb_select1(ends, within)};
    return before == HYB_NONE || place->start > place->end || place->end > (*out)->length
               ? hyb_shard_fail(*out, PART_ENDS, error)
               : HYB_OK;
}

hyb_status hyb_label_load(const hyb_shard *shard, uint64_t number, hyb_label *out,
                          hyb_error *error) {
    const uint8_t *const at = shard->parts[PART_LABELS] + number * LABEL_BYTES;
    TRY(image_need(shard->image, at, 2 * LABEL_BYTES, error));
    const label_row row = load_label(at), next = load_label(at + LABEL_BYTES);
    if (row.document >= next.document || next.document > shard->documents || row.text > next.text ||
        next.text > shard->row.sizes[PART_LABEL_TEXT] ||
        next.text - row.text > HYB_MAX_DOCUMENT_NAME)
        return fail_at(shard->image, at, "a label is out of order or range", error);
    *out = (hyb_label){{shard->parts[PART_LABEL_TEXT] + row.text, next.text - row.text},
                       row.document,
                       next.document};
    source_read_ahead(shard->image->source, at, LABEL_BYTES);
    source_read_ahead(shard->image->source, out->name.bytes, out->name.size);
    return hyb_image_need(shard->image, out->name.bytes, out->name.size, error);
}

hyb_status hyb_label_spell(const hyb_shard *shard, const hyb_label *l, uint64_t document,
                           hyb_document *out, hyb_error *error) {
    const counted_name first = split_name(l->name);
    memcpy(out->name, l->name.bytes, l->name.size);
    out->name[l->name.size] = '\0';
    const size_t room = sizeof out->name - first.stem.size;
    if (strlen(out->name) == l->name.size &&
        (document == l->first || (size_t)snprintf(out->name + first.stem.size, room, "%" PRIu64,
                                                  first.number + (document - l->first)) < room))
        return HYB_OK;
    return fail_at(shard->image, l->name.bytes, "a name is too long or holds a zero", error);
}

/* ---- The kind ---- */

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)header;
    const uint64_t count = section_size(&index->image, SECTION_SHARDS) / SHARD_ROW_BYTES;
    shard_row last;
    TRY(load_row(&index->image, count - 1, &last, error));
    index->shards =
        calloc(1, sizeof *index->shards + (size_t)count * sizeof index->shards->opened[0]);
    if (!index->shards) return FAIL_MEMORY(error, index->image.name);
    index->info.shards = index->shards->count = (size_t)count;
    index->info.documents = last.documents;
    shard_row row = last;
    for (uint64_t i = 0; row.flags & SHARD_UPPER_CASE && i + 1 < count; i++)
        TRY(load_row(&index->image, i, &row, error));
    index->info.upper_case = row.flags & SHARD_UPPER_CASE;
    return HYB_OK;
}

static void release(hyb_index *index) {
    for (uint64_t i = 0; index->shards && i < index->shards->count; i++)
        free_shard(index->shards->opened[i]);
    free(index->shards);
}

static bool ends_in_zeros(const hyb_shard *shard, part_id array, uint64_t count) {
    const uint8_t *const last = shard->parts[array] + entry_offset(count, shard->width);
    return !(*last >> (count * shard->width % 8)) &&
           all_zero(last + 1, (size_t)(shard->parts[array] + shard->row.sizes[array] - last - 1));
}

static hyb_status verify_samples(const hyb_shard *shard, hyb_error *error) {
    const uint64_t inverses = inverse_count(shard->samples);
    uint64_t value = 0;
    for (uint64_t i = 0; i < shard->samples; i++)
        TRY(hyb_shard_entry(shard, PART_SAMPLES, i, &value, error));
    for (uint64_t i = 0; i < inverses; i++) {
        TRY(hyb_shard_entry(shard, PART_INVERSES, i, &value, error));
        if (load_entry(shard->parts[PART_SAMPLES], value, shard->width) != 2 * i)
            return fail_at(shard->image, shard->parts[PART_INVERSES],
                           "an inverse leads to another sample", error);
    }
    if (ends_in_zeros(shard, PART_SAMPLES, shard->samples) &&
        ends_in_zeros(shard, PART_INVERSES, inverses))
        return HYB_OK;
    return fail_at(shard->image, shard->parts[PART_SAMPLES],
                   "stray bits follow the samples or inverses", error);
}

static hyb_status verify_labels(const hyb_shard *shard, hyb_error *error) {
    const uint8_t *const table = shard->parts[PART_LABELS];
    const label_row first = load_label(table),
                    last = load_label(table + shard->labels * LABEL_BYTES);
    if (first.document || first.text || last.document != shard->documents ||
        last.text != shard->row.sizes[PART_LABEL_TEXT])
        return fail_at(shard->image, table, "the labels do not span the documents and their names",
                       error);
    for (uint64_t i = 0; i < shard->labels; i++) {
        hyb_document unused;
        hyb_label l;
        TRY(hyb_label_load(shard, i, &l, error));
        TRY(hyb_label_spell(shard, &l, l.end - 1, &unused, error));
    }
    return HYB_OK;
}

/* Of the shards so far. */
typedef struct {
    const uint8_t *end;
    uint64_t length;
} totals;

static hyb_status verify_shard(const hyb_shard *shard, void *context, hyb_task *task,
                               hyb_error *error) {
    (void)task;
    totals *const so_far = context;
    const uint8_t **const end = &so_far->end;
    so_far->length += shard->length + 1 - shard->documents;
    for (part_id part = 0; part < PARTS; part++) {
        if (!all_zero(*end, (size_t)(shard->parts[part] - *end)))
            return fail_at(shard->image, *end, "the gap before a shard's part is not zero", error);
        *end = shard->parts[part] + shard->row.sizes[part];
        if (part < IMAGE_PARTS) TRY(hyb_verify(shard->images[part], error));
    }
    if (hyb_get(shard->images[PART_ENDS], shard->length) != 1)
        return fail_at(shard->image, shard->parts[PART_ENDS],
                       "no document ends where its shard does", error);
    TRY(verify_samples(shard, error));
    return verify_labels(shard, error);
}

static hyb_status verify(const hyb_index *index, hyb_error *error) {
    const hyb_image *const image = &index->image;
    const uint8_t *const start = section_bytes(image, SECTION_PARTS);
    totals all = {start, 0};
    TRY(hyb_each_shard(index, verify_shard, &all, error));
    if (all.end != start + section_size(image, SECTION_PARTS))
        return fail_at(image, all.end, "stray bytes follow the last shard", error);
    return all.length == index->length
               ? HYB_OK
               : fail_at(image, image->bytes, "the length is not that of the documents", error);
}

static hyb_status measure(const hyb_index *index, hyb_usage *usage, size_t *lines,
                          hyb_error *error) {
    _Static_assert((int)PARTS <= MOST_USAGE, "each has a line");
    *lines = PARTS;
    for (size_t part = 0; part < PARTS; part++)
        usage[part] = (hyb_usage){"parts", part_names[part], index->shards->count, 0};
    for (uint64_t i = 0; i < index->shards->count; i++) {
        shard_row row;
        TRY(load_row(&index->image, i, &row, error));
        for (size_t part = 0; part < PARTS; part++) usage[part].bytes += row.sizes[part];
    }
    return HYB_OK;
}

const hyb_kind_row hyb_search_kind = {
    .prepare = prepare, .verify = verify, .measure = measure, .release = release};
