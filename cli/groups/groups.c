#include "cli/groups/groups.h"

#include "cli/indexes.h"
#include "cli/writing.h"

/* ---- Gathering ---- */

const char *key_fault(const group *g, field key) {
    const size_t valid = valid_text_size(key.start, key.size);
    if (valid < key.size)
        return key.start[valid] ? "is not valid text; convert the file to UTF-8, as with iconv"
                                : "goes on with a zero byte, so it is not text";
    return key.size > HYB_MAX_NAME - g->prefix_size
               ? "is too long: an index's whole name has at most 500 bytes"
               : NULL;
}

static bool note_name(const hyb_entry *entry, void *name) {
    snprintf(name, HYB_MAX_NAME + 1, "%s", entry->name);
    return false;
}

static bool is_vacant(hyb_snapshot *snapshot, const char *store, const char *prefix) {
    char taken[HYB_MAX_NAME + 1] = "";
    return succeeds(hyb_snapshot_list(snapshot, prefix, note_name, taken, &library_error)) &&
           (!taken[0] ||
            fail("%s: %s: the name is taken; --replace replaces all that starts with %s", store,
                 taken, prefix));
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

bool groups_add(groups *all, field name, const char *file, group *added) {
    *added = (group){.prefix_size = 1};
    const char *const fault = key_fault(added, name);
    if (fault) return fail("%s: the name \"%.*s\" %s", file, SHOWN(name), fault);
    memcpy(added->name, name.start, name.size);
    added->name[name.size] = '/';
    added->prefix_size += name.size;
    const field prefix = {added->name, added->prefix_size};
    for (uint32_t i = 0; i < all->prefixes.count; i++) {
        const field other = dictionary_key(&all->prefixes, i);
        if (memcmp(other.start, prefix.start, (size_t)smaller(other.size, prefix.size)) != 0)
            continue;
        if (other.size == prefix.size)
            return fail("%s: two groups would get the same name, %s", file, added->name);
        return fail("%s: the groups %.*s and %s could share names; rename one", file,
                    (int)other.size, other.start, added->name);
    }
    return (!all->vacant_in || seems_vacant(all->vacant_in, added->name)) &&
           (hyb_dictionary_add(&all->prefixes, prefix) || fail("out of memory"));
}

bool groups_choose(const groups *all, group *g, field key) {
    memcpy(g->name + g->prefix_size, key.start, key.size);
    return sorts(hyb_sorter_choose(all->rows, (field){g->name, g->prefix_size + key.size}));
}

void groups_free(groups *all) {
    hyb_sorter_free(all->rows);
    hyb_dictionary_free(&all->prefixes);
    sizes_free(&all->sizes);
}

/* ---- Storing ---- */

/* price/unit/kg may be of the column price or of price/unit, so the latter says so in a tag. */
static const char group_key[] = "hybmap.group";

/* What a group that is being replaced holds. */
typedef struct {
    hyb_sorter *names;
    field group;
    bool failed;
    size_t count;
    uint64_t ones, length; /* of all, and of one */

    /* The latest entries that share a longer prefix, and the first such to make a whole column. */
    char inner[HYB_MAX_NAME + 1], column[HYB_MAX_NAME + 1];
    uint64_t inner_ones;
    size_t inner_count, column_count;
} old_entries;

/* For want of the tag: a column's indexes have, together, as many ones as they are long. */
static void look_for_column(old_entries *old, const hyb_entry *entry) {
    const char *const slash = strchr(entry->name + old->group.size + 1, '/');
    const size_t size = slash ? (size_t)(slash + 1 - entry->name) : 0;
    if (!size || old->column_count) return;
    if (strlen(old->inner) != size || memcmp(old->inner, entry->name, size) != 0) {
        snprintf(old->inner, sizeof old->inner, "%.*s", (int)size, entry->name);
        old->inner_ones = old->inner_count = 0;
    }
    old->inner_ones += entry->ones;
    old->inner_count++;
    if (old->inner_ones != entry->length) return;
    memcpy(old->column, old->inner, sizeof old->column);
    old->column_count = old->inner_count;
}

static bool note_old_entry(const hyb_entry *entry, void *context) {
    old_entries *const old = context;
    for (size_t i = 0; i < entry->tag_count; i++)
        if (strcmp(entry->tags[i].key, group_key) == 0 &&
            !same_field(text_field(entry->tags[i].value), old->group) &&
            strncmp(entry->name, entry->tags[i].value, strlen(entry->tags[i].value)) == 0)
            return true;
    old->count++;
    old->ones += entry->ones;
    old->length = entry->length;
    look_for_column(old, entry);
    old->failed = !sorts(hyb_sorter_choose(old->names, text_field(entry->name)));
    return !old->failed;
}

static bool list_group(hyb_snapshot *snapshot, const char *store, const char *prefix,
                       hyb_sorter *names) {
    old_entries old = {.names = names, .group = {prefix, strlen(prefix) - 1}};
    if (!succeeds(hyb_snapshot_list(snapshot, prefix, note_old_entry, &old, &library_error)) ||
        old.failed)
        return false;
    if (old.ones < old.length && memchr(prefix, '/', old.group.size))
        return fail("%s: the names below %s are not a whole column, so they may be values of "
                    "another; remove them first, or rename the column",
                    store, prefix);
    return !old.column_count || old.column_count == old.count ||
           fail("%s: %s is a whole column of its own, which replacing %s would remove; import it "
                "again with --replace first, and it will be kept",
                store, old.column, prefix);
}

/* The transaction keeps other writers out, so this snapshot shows just what it starts from. */
static bool list_old_entries(const groups *all, const change *c, hyb_sorter *names) {
    const char *const store = c->given->operands[0];
    hyb_snapshot *snapshot = NULL;
    bool listed = open_snapshot(store, &snapshot);
    for (uint32_t i = 0; listed && i < all->prefixes.count; i++) {
        const field key = dictionary_key(&all->prefixes, i);
        char prefix[HYB_MAX_NAME + 1] = "";
        memcpy(prefix, key.start, key.size);
        listed = c->flags & HYB_CATALOG_REPLACE ? list_group(snapshot, store, prefix, names)
                                                : is_vacant(snapshot, store, prefix);
    }
    hyb_snapshot_end(snapshot);
    return listed;
}

/* The names wait in a sorter, since a catalog cannot grow while this process has a snapshot. */
static bool vacate(const groups *all, const change *c) {
    hyb_sorter *names = NULL;
    const char *name = NULL;
    hyb_run none;
    size_t count = 0;
    bool vacated = sorts(hyb_sorter_create(all->directory, &names, &library_error)) &&
                   list_old_entries(all, c, names);
    while (vacated && (vacated = sorts(hyb_sorter_next_key(names, &name))) && name)
        vacated = succeeds(hyb_transaction_remove(c->transaction, name, &library_error)) &&
                  sorts(hyb_sorter_next_runs(names, &none, 1, &count));
    hyb_sorter_free(names);
    return vacated;
}

/* Whether the entry's group has a slash in its name, which is then stored. */
static bool find_inner_group(const groups *all, const char *entry, char name[HYB_MAX_NAME + 1]) {
    for (const char *slash = strchr(entry, '/'); (slash = strchr(slash + 1, '/'));) {
        if (dictionary_find(&all->prefixes, (field){entry, (size_t)(slash + 1 - entry)}) == NO_KEY)
            continue;
        snprintf(name, HYB_MAX_NAME + 1, "%.*s", (int)(slash - entry), entry);
        return true;
    }
    return false;
}

static bool store_one(const groups *all, const change *c, const hyb_writer_options *options,
                      const char *name) {
    /* Only a file's name has sizes below it, and that holds no slash. */
    const uint64_t length = all->sizes.file
                                ? size_of_sequence(&all->sizes, text_field(strchr(name, '/') + 1))
                                : all->length;
    char group_name[HYB_MAX_NAME + 1];
    hyb_tag tags[MOST_TAGS + 1];
    memcpy(tags, c->tags, c->tag_count * sizeof *tags);
    tags[c->tag_count] = (hyb_tag){group_key, group_name};
    const size_t count = c->tag_count + find_inner_group(all, name, group_name);
    hyb_writer *writer = NULL;
    if (!succeeds(hyb_transaction_create_writer(c->transaction, name, tags, count, 0, options,
                                                &writer, &library_error)))
        return false;
    if (sorts(hyb_sorter_write_runs(all->rows, writer)) && pad_writer(writer, length))
        return succeeds(hyb_writer_finish(writer, &library_error));
    hyb_writer_abort(writer);
    return false;
}

bool groups_store(const groups *all, change *c, const hyb_writer_options *options) {
    if (!change_begin(c, HYB_CATALOG_CREATE)) return false;
    const char *name = NULL;
    bool stored = c->given->values[OPTION_ARCHIVE] || vacate(all, c);
    while (stored && (stored = sorts(hyb_sorter_next_key(all->rows, &name))) && name)
        stored = store_one(all, c, options, name);
    return change_end(c, stored);
}
