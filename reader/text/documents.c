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

hyb_status hyb_search_document(const hyb_index *index, uint64_t document, hyb_document *out,
                               hyb_error *error) {
    if (!index || !out) return FAIL_NULL(error);
    const hyb_shard *shard = NULL;
    hyb_run place;
    TRY(hyb_shard_of_document(index, document, &shard, &place, error));
    out->size = place.end - place.start;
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

hyb_status hyb_search_lookup(const hyb_index *index, const char *name, uint64_t *document,
                             hyb_error *error) {
    if (!index || !name || !document) return FAIL_NULL(error);
    TRY(hyb_require_search(index, error));
    const hyb_span wanted = span_of(name);
    for (uint64_t i = 0; i < index->shards->count; i++) {
        const hyb_shard *shard = NULL;
        TRY(hyb_shard_get(index, i, &shard, error));
        for (uint64_t j = 0; shard->row.documents > *document && j < shard->labels; j++) {
            label l;
            TRY(load(shard, j, &l, error));
            const uint64_t between = names_between(l.name, wanted);
            if (between >= l.end - l.first || shard->first_document + l.first + between < *document)
                continue;
            *document = shard->first_document + l.first + between;
            return HYB_OK;
        }
    }
    return FAIL(error, HYB_ERROR_NOT_FOUND, index->image.name, "no document is named \"%s\"", name);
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
