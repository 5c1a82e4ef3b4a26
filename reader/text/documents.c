/* The names of a search index's documents. */
#include "reader/text/shards.h"

static hyb_status find_name(const hyb_shard *shard, uint64_t document, hyb_document *out,
                            hyb_error *error) {
    document -= shard->first_document;
    /* Each label has a document, which leaves few to choose from unless some count on. */
    for (uint64_t first = document - min64(document, shard->documents - shard->labels),
                  end = min64(document + 1, shard->labels);
         first < end;) {
        const uint64_t middle = first + (end - first) / 2;
        hyb_label l;
        TRY(hyb_label_load(shard, middle, &l, error));
        if (document < l.first)
            end = middle;
        else if (document >= l.end)
            first = middle + 1;
        else
            return hyb_label_spell(shard, &l, document, out, error);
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
    uint64_t least;
    pthread_mutex_t lock; /* guards `found` */
    uint64_t found;
} lookup;

static hyb_status look_in(const hyb_shard *shard, void *context, hyb_task *task, hyb_error *error) {
    lookup *const wanted = context;
    for (uint64_t i = 0; !task->done && shard->row.documents > wanted->least && i < shard->labels;
         i++) {
        hyb_label l;
        TRY(hyb_label_load(shard, i, &l, error));
        const uint64_t between = names_between(l.name, wanted->name),
                       document = shard->first_document + l.first + between;
        task->done = between < l.end - l.first && document >= wanted->least;
        if (!task->done) continue;
        pthread_mutex_lock(&wanted->lock);
        wanted->found = min64(wanted->found, document);
        pthread_mutex_unlock(&wanted->lock);
    }
    return HYB_OK;
}

hyb_status hyb_search_lookup(const hyb_index *index, const char *name, uint64_t *document,
                             hyb_error *error) {
    if (!index || !name || !document) return FAIL_NULL(error);
    lookup wanted = {span_of(name), *document, PTHREAD_MUTEX_INITIALIZER, HYB_NONE};
    TRY(hyb_shards_together(index, look_in, &wanted, error));
    if (wanted.found == HYB_NONE)
        return FAIL(error, HYB_ERROR_NOT_FOUND, index->image.name, "no document is named \"%s\"",
                    name);
    *document = wanted.found;
    return HYB_OK;
}
