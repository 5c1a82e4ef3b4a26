#include "cli/groups/groups.h"

#include "cli/indexes.h"
#include "cli/writing.h"

/* ---- Gathering ---- */

const char *key_fault(const group *g, field key) {
    return key.size > HYB_MAX_NAME - g->prefix_size
               ? "is too long: an index's whole name has at most 500 bytes"
               : encoding_fault(key);
}

static bool note_entry(const hyb_entry *entry, void *found) {
    (void)entry;
    *(bool *)found = true;
    return false;
}

static bool is_vacant(hyb_snapshot *snapshot, const char *store, const char *prefix) {
    bool taken = false;
    return succeeds(hyb_snapshot_list(snapshot, prefix, note_entry, &taken, &library_error)) &&
           (!taken || fail("%s: names that start with %s already exist; give --replace to "
                           "overwrite them, or, for a table, --append to add rows",
                           store, prefix));
}

/* Spares the wait for a refusal. The check that counts is made in the transaction. */
static bool seems_vacant(const char *store, const char *prefix) {
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    note_store(store);
    const bool vacant = hyb_catalog_open(store, 0, &catalog, NULL) != HYB_OK ||
                        hyb_snapshot_begin(catalog, &snapshot, NULL) != HYB_OK ||
                        is_vacant(snapshot, store, prefix);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
    return vacant;
}

bool name_group(field name, const char *file, group *added) {
    *added = (group){.prefix_size = 1};
    const char *const fault = key_fault(added, name);
    if (fault) return fail("%s: the name \"%.*s\" %s", file, SHOWN(name), fault);
    memcpy(added->name, name.start, name.size);
    added->name[name.size] = '/';
    added->prefix_size += name.size;
    return true;
}

bool groups_add(groups *all, field name, const char *file, group *added) {
    if (!name_group(name, file, added)) return false;
    const field prefix = {added->name, added->prefix_size};
    if (dictionary_find(&all->prefixes, prefix) != NO_KEY)
        return fail("%s: two inputs would both be stored under %s; give each column or file only "
                    "once, and rename any that share a name",
                    file, added->name);
    return (!all->vacant_in || seems_vacant(all->vacant_in, added->name)) &&
           (hyb_dictionary_add(&all->prefixes, prefix) || fail("out of memory"));
}

bool groups_choose(const groups *all, group *g, field key) {
    memcpy(g->name + g->prefix_size, key.start, key.size);
    g->name[g->prefix_size + key.size] = '\0';
    return succeeds(hyb_sorter_add(all->rows, g->name, NULL, 0, &library_error));
}

void groups_free(groups *all) {
    hyb_sorter_free(all->rows);
    hyb_dictionary_free(&all->prefixes);
    sizes_free(&all->sizes);
}

/* ---- Storing ---- */

static bool vacate(const groups *all, const change *c) {
    for (uint32_t i = 0; i < all->prefixes.count; i++) {
        const field key = dictionary_key(&all->prefixes, i);
        char prefix[HYB_MAX_NAME + 1] = "";
        memcpy(prefix, key.start, key.size);
        if (!change_accepted(
                c, hyb_transaction_clear_group(c->transaction, prefix, c->flags, &library_error)))
            return false;
    }
    return true;
}

static bool store_one(const groups *all, const change *c, const hyb_writer_options *options,
                      const char *name) {
    /* A file's name holds no slash. */
    const uint64_t length =
        all->sizes.file ? size_of_sequence(&all->sizes, text_field(strchr(name, '/') + 1)) : 0;
    hyb_writer *writer = NULL;
    if (!succeeds(hyb_transaction_create_writer(c->transaction, name, c->tags, c->tag_count, 0,
                                                options, &writer, &library_error)))
        return false;
    if (succeeds(hyb_writer_append_sorted(writer, all->rows, &library_error)) &&
        pad_writer(writer, length))
        return succeeds(hyb_writer_finish(writer, &library_error));
    hyb_writer_abort(writer);
    return false;
}

bool groups_store(const groups *all, change *c, const hyb_writer_options *options) {
    if (!change_begin(c, HYB_CATALOG_CREATE)) return false;
    const char *name = NULL;
    bool stored = vacate(all, c);
    while (stored && (stored = succeeds(hyb_sorter_peek(all->rows, &name, &library_error))) && name)
        stored = store_one(all, c, options, name);
    return change_end(c, stored);
}
