/* What the two backends, the LMDB store and the archive, have in common. */
#ifndef HYB_CATALOG_CATALOG_H
#define HYB_CATALOG_CATALOG_H

#include "format/record.h"
#include "reader/index.h"

/* A name and its unparsed record, valid while the snapshot lasts. */
typedef struct {
    hyb_span name, value;
} hyb_row;

/* Sets *stop to end the scan early. */
typedef hyb_status hyb_row_visitor(hyb_snapshot *snapshot, hyb_row row, void *context, bool *stop,
                                   hyb_error *error);

typedef struct {
    hyb_status (*begin)(hyb_snapshot *snapshot, hyb_error *error);
    void (*end)(hyb_snapshot *snapshot);
    /* Visits rows in order, from the first whose name is at least `from`. */
    hyb_status (*scan)(hyb_snapshot *snapshot, hyb_span from, hyb_row_visitor *visit, void *context,
                       hyb_error *error);
    hyb_status (*open_image)(hyb_snapshot *snapshot, const hyb_record *record, const char *label,
                             unsigned flags, hyb_index **out, hyb_error *error);
    /* The rules of the container itself, as opposed to those of its members. */
    hyb_status (*verify)(hyb_snapshot *snapshot, hyb_error *error);
    /* False if releases 1.1 or 1.2 may have left columns out of the schema, or stale ones in it. */
    bool (*has_complete_schema)(const hyb_snapshot *snapshot);
    hyb_access (*access)(const hyb_catalog *catalog); /* that a copy of it must keep */
    void (*close)(hyb_catalog *catalog);
} hyb_backend;

typedef struct hyb_index_cache hyb_index_cache;

struct hyb_catalog {
    const hyb_backend *backend;
    atomic_size_t references;
    hyb_index_cache *cache;
    hyb_image archive;
    uint32_t archive_features; /* the optional ones of its header */
    hyb_access archive_access;
    struct hyb_store *store;   /* NULL for an archive */
    struct hyb_output *output; /* of an archive that a transaction is yet to make */
    char path[];
};

static inline bool is_remote(const hyb_catalog *catalog) {
    return catalog->archive.source && catalog->archive.source->remote;
}

/* A flock on a store's directory. It must not move while it is taken. */
typedef struct hyb_lock {
    bool taken;
    int file;
    struct hyb_lock *next;
} hyb_lock;

struct hyb_snapshot {
    hyb_catalog *catalog;
    struct MDB_txn *reading;
    uint64_t commit;          /* the number of the one that it shows; 0 in an archive */
    hyb_transaction *staging; /* that is making this archive, or NULL */
    hyb_lock lock;            /* taken where LMDB's own lock file cannot be written */
};

/* A row that has been parsed. The label, "PATH: NAME", names it in messages. */
typedef struct {
    hyb_span name;
    hyb_record record;
    char label[2 * HYB_MAX_NAME];
} hyb_member;

/* Makes the catalog of an archive that a transaction will write. */
hyb_status hyb_catalog_to_be(const char *path, const hyb_backend *backend, hyb_catalog **out,
                             hyb_error *error);
hyb_catalog *hyb_catalog_retain(hyb_catalog *catalog);

void hyb_member_label(const hyb_catalog *catalog, hyb_span name, hyb_member *member);
hyb_status hyb_member_parse(const hyb_catalog *catalog, hyb_row row, hyb_member *member,
                            hyb_error *error);

/* For a pass in order: fails if a member of an archive overlaps the one before, which ends at *end.
 * Otherwise a small file could demand any amount of work. */
hyb_status hyb_member_follows(const hyb_catalog *catalog, const hyb_member *member, uint64_t *end,
                              hyb_error *error);

/* Opens the index, and proves that it is the one that the record describes. */
hyb_status hyb_member_open(hyb_snapshot *snapshot, const hyb_member *member, unsigned flags,
                           hyb_index **out, hyb_error *error);

typedef hyb_status hyb_member_visitor(hyb_snapshot *snapshot, const hyb_member *member,
                                      void *context, bool *stop, hyb_error *error);

/* Visits the members whose names start with `prefix`. Fails at a damaged record. */
hyb_status hyb_members_visit(hyb_snapshot *snapshot, const char *prefix, hyb_member_visitor *visit,
                             void *context, hyb_error *error);

/* An entry, and what it points to but the text of its tags, which stays in the member. */
typedef struct {
    hyb_entry entry;
    hyb_tag tags[MAX_TAGS];
    char name[HYB_MAX_NAME + 1];
} hyb_whole_entry;

void hyb_member_describe(const hyb_member *member, hyb_whole_entry *out);

/* A copy of an entry's facts. Zero it to start before the first entry. */
typedef struct {
    char name[HYB_MAX_NAME + 1]; /* empty after the last */
    uint64_t length, ones;
    uint32_t kind;    /* a hyb_kind */
    bool is_sequence; /* its tags say so, or say that its length is unknown */
} hyb_brief;

/* Moves on to the next entry whose name starts with the prefix. */
hyb_status hyb_next_entry(hyb_snapshot *snapshot, const char *prefix, hyb_brief *entry,
                          hyb_error *error);

/* HYB_ERROR_NOT_FOUND for a prefix that is most likely mistyped, since it selects nothing. */
hyb_status hyb_require_prefix(hyb_snapshot *snapshot, const char *prefix, hyb_error *error);

hyb_status hyb_check_name(const hyb_catalog *catalog, const char *name, hyb_error *error);

static inline hyb_status fail_no_such_name(const hyb_member *member, hyb_error *error) {
    return FAIL(error, HYB_ERROR_NOT_FOUND, member->label, "no such name");
}

static inline hyb_status fail_name_taken(const hyb_catalog *catalog, const char *name,
                                         hyb_error *error) {
    hyb_member member;
    hyb_member_label(catalog, span_of(name), &member);
    return FAIL_BECAUSE(HYB_CAUSE_NAME_TAKEN, error, HYB_ERROR_EXISTS, member.label,
                        "the name is taken");
}

/* row->value.bytes is NULL if the name is absent. The record need not be intact. */
hyb_status hyb_row_find(hyb_snapshot *snapshot, hyb_span name, hyb_row *row, hyb_error *error);

/* Fails with HYB_ERROR_NOT_FOUND. */
hyb_status hyb_member_find(hyb_snapshot *snapshot, const char *name, hyb_member *member,
                           hyb_error *error);

/* ---- cache.c ---- */

hyb_index_cache *hyb_index_cache_create(void);
hyb_index_cache *hyb_index_cache_retain(hyb_index_cache *cache);
void hyb_index_cache_release(hyb_index_cache *cache);
void hyb_index_cache_clear(hyb_index_cache *cache);

/* As hyb_member_open and hyb_close, for an index that no caller will see. */
hyb_status hyb_index_cache_take(hyb_snapshot *snapshot, const hyb_member *member, unsigned flags,
                                hyb_index **out, hyb_error *error);
void hyb_index_cache_return(hyb_index_cache *cache, hyb_index *index);

/* ---- The backends ---- */

/* Gives up the caller's reference to the source. */
hyb_status hyb_archive_open(hyb_catalog *catalog, hyb_source *source, hyb_error *error);

hyb_status hyb_store_open(hyb_catalog *catalog, bool create, hyb_error *error);

/* Checks each of LMDB's pages, after which LMDB can be let loose on them. */
hyb_status hyb_store_check_pages(hyb_catalog *catalog, hyb_error *error);

typedef void hyb_reporter(const hyb_error *finding, void *context);

/* Reports the files that no entry uses, unless a writer is at work. */
hyb_status hyb_store_report_leftovers(hyb_catalog *catalog, hyb_reporter *report, void *context,
                                      hyb_error *error);

#endif
