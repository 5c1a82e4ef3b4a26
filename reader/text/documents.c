/* The names of a search index's documents. */
#include <stdio.h>

#include "reader/text/shards.h"

typedef struct {
    hyb_span name;
    uint64_t first, end; /* its documents, within the shard */
} label;

static hyb_status load(const hyb_shard *shard, uint64_t number, label *out, hyb_error *error) {
    const uint8_t *const at = shard->parts[PART_LABELS] + number * LABEL_BYTES;
    TRY(image_need(shard->image, at, 2 * LABEL_BYTES, error));
    const label_row row = load_label(at), next = load_label(at + LABEL_BYTES);
    if (row.document >= next.document || next.document > shard->documents || row.text > next.text ||
        next.text > shard->row.sizes[PART_LABEL_TEXT] ||
        next.text - row.text > HYB_MAX_DOCUMENT_NAME)
        return fail_at(shard->image, at, "a label is out of order or range", error);
    *out = (label){{shard->parts[PART_LABEL_TEXT] + row.text, next.text - row.text},
                   row.document,
                   next.document};
    source_read_ahead(shard->image->source, at, LABEL_BYTES);
    source_read_ahead(shard->image->source, out->name.bytes, out->name.size);
    return hyb_image_need(shard->image, out->name.bytes, out->name.size, error);
}

static hyb_status spell(const hyb_shard *shard, const label *l, uint64_t document,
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

static hyb_status find_name(const hyb_shard *shard, uint64_t document, hyb_document *out,
                            hyb_error *error) {
    document -= shard->first_document;
    /* Each label has a document, which leaves few to choose from unless some count on. */
    for (uint64_t first = document - min64(document, shard->documents - shard->labels),
                  end = min64(document + 1, shard->labels);
         first < end;) {
        const uint64_t middle = first + (end - first) / 2;
        label l;
        TRY(load(shard, middle, &l, error));
        if (document < l.first)
            end = middle;
        else if (document >= l.end)
            first = middle + 1;
        else
            return spell(shard, &l, document, out, error);
    }
    return hyb_shard_fail(shard, PART_LABELS, error);
}

hyb_status hyb_search_document(const hyb_index *index, uint64_t document, hyb_document *out,
                               hyb_error *error) {
    if (!index || !out) return FAIL_NULL(error);
    const hyb_shard *shard = NULL;
    hyb_run place = {0, 0};
    hyb_status status = hyb_shard_of_document(index, document, &shard, &place, error);
    out->size = place.end - place.start;
    if (status == HYB_OK) status = find_name(shard, document, out, error);
    hyb_shard_let_go(shard);
    return status;
}

typedef struct {
    hyb_span name;
    uint64_t least, found;
} lookup;

static hyb_status look_in(const hyb_shard *shard, void *context, bool *done, hyb_error *error) {
    lookup *const wanted = context;
    for (uint64_t i = 0; !*done && shard->row.documents > wanted->least && i < shard->labels; i++) {
        label l;
        TRY(load(shard, i, &l, error));
        const uint64_t between = names_between(l.name, wanted->name),
                       document = shard->first_document + l.first + between;
        *done = between < l.end - l.first && document >= wanted->least;
        if (*done) wanted->found = document;
    }
    return HYB_OK;
}

hyb_status hyb_search_lookup(const hyb_index *index, const char *name, uint64_t *document,
                             hyb_error *error) {
    if (!index || !name || !document) return FAIL_NULL(error);
    lookup wanted = {span_of(name), *document, HYB_NONE};
    TRY(hyb_each_shard(index, look_in, &wanted, error));
    if (wanted.found == HYB_NONE)
        return FAIL(error, HYB_ERROR_NOT_FOUND, index->image.name, "no document is named \"%s\"",
                    name);
    *document = wanted.found;
    return HYB_OK;
}

hyb_status hyb_verify_labels(const hyb_shard *shard, hyb_error *error) {
    const uint8_t *const table = shard->parts[PART_LABELS];
    const label_row first = load_label(table),
                    last = load_label(table + shard->labels * LABEL_BYTES);
    if (first.document || first.text || last.document != shard->documents ||
        last.text != shard->row.sizes[PART_LABEL_TEXT])
        return fail_at(shard->image, table, "the labels do not span the documents and their names",
                       error);
    for (uint64_t i = 0; i < shard->labels; i++) {
        hyb_document unused;
        label l;
        TRY(load(shard, i, &l, error));
        TRY(spell(shard, &l, l.end - 1, &unused, error));
    }
    return HYB_OK;
}
