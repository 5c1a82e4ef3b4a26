/* LMDB trusts its data file: a wrecked page ends in a signal, and one flipped bit can take it back
 * a commit. It has no call that checks the file, so this reads it, never writing and trusting
 * nothing. The file names the version of its layout, and one not known here is left to LMDB. */
#include "catalog/lmdb/environment.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "catalog/lmdb/layout.h"
#include "catalog/lmdb/store.h"

enum { PAGES_FOR_OPENING = 128 };

typedef struct {
    node_header header;
    hyb_span key, rest; /* the rest of the page, from the value on */
} node;

typedef struct {
    int directory, file;
    const char *label;
    const generation *layout; /* NULL if it is not known */
    meta_page metas[META_PAGES];
    size_t page_bytes, file_pages;

    const meta_page *meta; /* of the commit that is being read */
    uint8_t *used;         /* a bit for each page of the file, or NULL */
    size_t pages_left;     /* after which a walk stops, content */
    bool opening;          /* if so, the leaves that hold entries are counted but not read */
} data_file;

#define WRECKED(data, page, cause, error)                                                          \
    FAIL_DATABASE(error, (data)->label,                                                            \
                  " is corrupt: page %zu %s; restore the catalog from an archive", (size_t)(page), \
                  cause)

static size_t word_at(const uint8_t *at) {
    size_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

static hyb_status read_at(const data_file *data, uint64_t offset, void *bytes, size_t size,
                          hyb_error *error) {
    return hyb_read_at(data->file, offset, bytes, size) ? HYB_OK
                                                        : fail_errno(error, data->label, "read");
}

/* ---- Meta pages ---- */

static hyb_status read_meta(data_file *data, uint64_t offset, meta_page *meta, hyb_error *error) {
    struct stat about;
    *meta = (meta_page){0};
    if (fstat(data->file, &about) != 0) return fail_errno(error, data->label, "read");
    if (offset + sizeof *meta > (uint64_t)about.st_size) return HYB_OK;
    return read_at(data, offset, meta, sizeof *meta, error);
}

static hyb_status read_metas(data_file *data, hyb_error *error) {
    meta_page *const metas = data->metas;
    data->layout = NULL;
    for (size_t i = 0; i < COUNT_OF(generations) && !data->layout; i++) {
        TRY(read_meta(data, generations[i].header, &metas[0], error));
        if (metas[0].magic == LMDB_MAGIC && metas[0].version == generations[i].version)
            data->layout = &generations[i];
    }
    if (!data->layout) return HYB_OK;
    const size_t bytes = data->page_bytes = metas[0].free.page_bytes;
    if (bytes < LEAST_PAGE_BYTES || bytes > MOST_PAGE_BYTES || (bytes & (bytes - 1)))
        return WRECKED(data, 0, "gives an impossible size for a page", error);
    TRY(read_meta(data, bytes + data->layout->header, &metas[1], error));
    if (metas[1].magic != LMDB_MAGIC || metas[1].version != metas[0].version ||
        metas[1].free.page_bytes != bytes)
        return WRECKED(data, 1, "is not a meta page like page 0", error);

    const size_t latest = metas[1].commit > metas[0].commit;
    data->meta = &metas[latest];
    if (data->meta->last_page >= min64(SIZE_MAX, 1ULL << MOST_FILE_SHIFT) / bytes)
        return WRECKED(data, latest, "gives an impossible number of pages", error);
    struct stat about; /* taken last, so that it covers the pages of these commits */
    if (fstat(data->file, &about) != 0) return fail_errno(error, data->label, "read");
    data->file_pages = (size_t)((uint64_t)about.st_size / bytes);
    return HYB_OK;
}

/* ---- Pages and their nodes ---- */

/* A free page may lie past the end of the file, if it was never written. */
static hyb_status claim(data_file *data, size_t page, hyb_error *error) {
    if (page < META_PAGES || page > data->meta->last_page)
        return WRECKED(data, page, "is referred to, but does not exist", error);
    if (!data->used || page >= data->file_pages) return HYB_OK;
    if (data->used[page / 8] >> page % 8 & 1) return WRECKED(data, page, "is used twice", error);
    data->used[page / 8] |= (uint8_t)(1U << page % 8);
    return HYB_OK;
}

/* Reads the page's first `size` bytes, which include its header. */
static hyb_status read_page(data_file *data, size_t number, uint8_t *page, size_t size,
                            page_tail *tail, hyb_error *error) {
    TRY(hyb_unless_cancelled(data->label, error));
    TRY(claim(data, number, error));
    if (number >= data->file_pages) return WRECKED(data, number, "is cut off", error);
    TRY(read_at(data, (uint64_t)number * data->page_bytes, page, size, error));
    memcpy(tail, page + data->layout->header - sizeof *tail, sizeof *tail);
    return word_at(page) == number ? HYB_OK : WRECKED(data, number, "has another's number", error);
}

typedef struct {
    uint8_t *bytes;
    size_t number, nodes, nodes_start;
} tree_page;

static hyb_status read_tree_page(data_file *data, tree_page *page, bool leaf, hyb_error *error) {
    page_tail tail;
    TRY(read_page(data, page->number, page->bytes, data->page_bytes, &tail, error));
    const size_t header = data->layout->header, offsets_end = data->layout->base + tail.offsets_end;
    page->nodes_start = data->layout->base + tail.nodes_start;
    if ((tail.kind & PAGE_KINDS) != (leaf ? PAGE_LEAF : PAGE_BRANCH))
        return WRECKED(data, page->number, "is of the wrong kind", error);
    if (offsets_end <= header || offsets_end % 2 || offsets_end > page->nodes_start ||
        page->nodes_start > data->page_bytes)
        return WRECKED(data, page->number, "has an impossible number of rows", error);
    page->nodes = (offsets_end - header) / 2;
    return HYB_OK;
}

static hyb_status read_node(const data_file *data, const tree_page *page, size_t i, node *out,
                            hyb_error *error) {
    uint16_t offset;
    memcpy(&offset, page->bytes + data->layout->header + i * sizeof offset, sizeof offset);
    const size_t start = data->layout->base + offset, key = start + sizeof out->header;
    if (start >= page->nodes_start && start % 2 == 0 && key <= data->page_bytes) {
        memcpy(&out->header, page->bytes + start, sizeof out->header);
        const size_t size = out->header.key_size,
                     value = key + size + (size & data->layout->key_pad);
        if (value <= data->page_bytes) {
            out->key = (hyb_span){page->bytes + key, size};
            out->rest = (hyb_span){page->bytes + value, data->page_bytes - value};
            return HYB_OK;
        }
    }
    return WRECKED(data, page->number, "has a row out of bounds", error);
}

static size_t child_of(const node *branch) {
    return (size_t)((uint64_t)branch->header.flags << 32 | branch->header.number);
}

/* ---- Trees ---- */

/* Of a TREE_OF_BRANCHES, only the pointers to pages are checked. */
typedef enum { FREE_TREE, MAIN_TREE, NAMED_TREE, TREE_OF_BRANCHES } tree_role;

typedef struct {
    data_file *data;
    tree_role role;
    size_t rows, leaves;
    /* The last key in order. After a branch's key, the next row may have the same one. */
    uint8_t *last;
    size_t last_size;
    bool last_of_branch;
} tree_walk;

static hyb_status walk_tree(data_file *data, const tree_root *root, tree_role role,
                            hyb_error *error);

static bool follows(tree_walk *walk, hyb_span key, bool of_branch) {
    int order = compare_spans((hyb_span){walk->last, walk->last_size}, key);
    if (walk->role == FREE_TREE) {
        if (key.size != sizeof(size_t)) return false;
        const size_t last = walk->last_size ? word_at(walk->last) : 0, next = word_at(key.bytes);
        order = (last > next) - (last < next);
    }
    const bool in_order = order < (walk->last_of_branch ? 1 : 0);
    memcpy(walk->last, key.bytes, key.size);
    walk->last_size = key.size;
    walk->last_of_branch = of_branch;
    return in_order;
}

/* A value too large for its leaf fills pages of its own, after one header. */
static hyb_status claim_overflow(data_file *data, size_t first, uint32_t size, hyb_error *error) {
    uint8_t header[2 * sizeof(size_t) + sizeof(page_tail)];
    page_tail tail;
    TRY(read_page(data, first, header, data->layout->header, &tail, error));
    const uint64_t needed = (data->layout->header + (uint64_t)size - 1) / data->page_bytes + 1;
    if ((tail.kind & PAGE_KINDS) != PAGE_OVERFLOW || tail.overflow_pages < needed)
        return WRECKED(data, first, "does not hold its value", error);
    if (needed > data->file_pages - first) return WRECKED(data, first, "is cut off", error);
    for (size_t i = 1; i < tail.overflow_pages; i++) TRY(claim(data, first + i, error));
    return HYB_OK;
}

/* The value is a count, and that many page numbers. */
static hyb_status claim_free_pages(data_file *data, size_t leaf, uint64_t offset, uint32_t size,
                                   hyb_error *error) {
    size_t count = 0, pages[256];
    if (size >= sizeof count) TRY(read_at(data, offset, &count, sizeof count, error));
    if (count >= size / sizeof count)
        return WRECKED(data, leaf, "has an impossible list of free pages", error);
    for (size_t i = 0; i < count && data->pages_left; i++) {
        if (i % COUNT_OF(pages) == 0) {
            TRY(read_at(data, offset + (i + 1) * sizeof count, pages,
                        (size_t)min64(count - i, COUNT_OF(pages)) * sizeof count, error));
            data->pages_left--;
        }
        TRY(claim(data, pages[i % COUNT_OF(pages)], error));
    }
    return HYB_OK;
}

/* LMDB 1.0 stores a name with its terminator. */
static bool is_named(hyb_span key, const char *name) {
    if (key.size && !key.bytes[key.size - 1]) key.size--;
    return compare_spans(key, span_of(name)) == 0;
}

// NOLINTBEGIN(misc-no-recursion): through two trees at most, each of MOST_DEPTH
static hyb_status check_row(tree_walk *walk, const tree_page *page, const node *row,
                            hyb_error *error) {
    data_file *const data = walk->data;
    const uint32_t size = row->header.number, flags = row->header.flags;
    const bool is_tree = flags == VALUE_IS_TREE && walk->role == MAIN_TREE;
    const size_t in_leaf = flags == VALUE_OVERFLOWS ? sizeof(size_t) : size;
    if (in_leaf > row->rest.size || (is_tree ? size != sizeof(tree_root) : flags > VALUE_OVERFLOWS))
        return WRECKED(data, page->number, "has an impossible row", error);
    walk->rows++;
    uint64_t offset = (uint64_t)page->number * data->page_bytes + data->page_bytes - row->rest.size;
    if (flags == VALUE_OVERFLOWS) {
        TRY(claim_overflow(data, word_at(row->rest.bytes), size, error));
        offset = (uint64_t)word_at(row->rest.bytes) * data->page_bytes + data->layout->header;
    }
    if (walk->role == FREE_TREE) return claim_free_pages(data, page->number, offset, size, error);
    const bool is_large =
        is_named(row->key, ENTRIES_DATABASE) || is_named(row->key, RETIRED_DATABASE);
    if (!is_tree || !(is_large || is_named(row->key, ABOUT_DATABASE))) return HYB_OK;
    tree_root root;
    memcpy(&root, row->rest.bytes, sizeof root);
    return walk_tree(data, &root, is_large && data->opening ? TREE_OF_BRANCHES : NAMED_TREE, error);
}

/* `room` has a page for each level from this one down. */
static hyb_status walk_page(tree_walk *walk, size_t number, uint32_t levels, uint8_t *room,
                            hyb_error *error) {
    data_file *const data = walk->data;
    const bool leaf = levels == 1;
    const bool reads_keys = walk->role != TREE_OF_BRANCHES;
    walk->leaves += leaf;
    if (leaf && !reads_keys)
        return number < data->file_pages ? claim(data, number, error)
                                         : WRECKED(data, number, "is cut off", error);
    tree_page page = {.bytes = room, .number = number};
    data->pages_left--;
    TRY(read_tree_page(data, &page, leaf, error));
    if (!leaf && page.nodes < 2 && walk->role != FREE_TREE)
        return WRECKED(data, number, "has an impossible number of rows", error);
    for (size_t i = 0; i < page.nodes && data->pages_left; i++) {
        node next;
        TRY(read_node(data, &page, i, &next, error));
        if (reads_keys && (leaf || i) && !follows(walk, next.key, !leaf))
            return WRECKED(data, number, "has names out of order", error);
        TRY(leaf ? check_row(walk, &page, &next, error)
                 : walk_page(walk, child_of(&next), levels - 1, room + data->page_bytes, error));
    }
    return HYB_OK;
}

static hyb_status walk_tree(data_file *data, const tree_root *root, tree_role role,
                            hyb_error *error) {
    if ((root->flags & TREE_FLAGS) != (role == FREE_TREE ? MDB_INTEGERKEY : 0) ||
        root->depth > MOST_DEPTH || (root->root == NO_ROOT ? root->rows != 0 : root->depth == 0))
        return WRECKED(data, root->root, "is the root of an impossible tree", error);
    if (root->root == NO_ROOT || !data->pages_left) return HYB_OK;
    uint8_t *const room = malloc((root->depth + 1U) * data->page_bytes);
    if (!room) return FAIL_MEMORY(error, data->label);
    tree_walk walk = {.data = data, .role = role, .last = room};
    const hyb_status status =
        walk_page(&walk, root->root, root->depth, room + data->page_bytes, error);
    free(room);
    const bool adds_up =
        role == TREE_OF_BRANCHES ? walk.leaves == root->leaf_pages : walk.rows == root->rows;
    return status == HYB_OK && data->pages_left && !adds_up
               ? WRECKED(data, root->root, "leads to the wrong number of rows", error)
               : status;
}
// NOLINTEND(misc-no-recursion)

/* ---- The order of the two commits ---- */

/* Every commit but the first frees a page, so the free tree's last key is its true number. That is
 * left at 0 for a tree that is empty or makes no sense. */
static hyb_status find_true_commit(data_file *data, size_t *commit, hyb_error *error) {
    const tree_root *const root = &data->meta->free;
    tree_page page = {.bytes = malloc(data->page_bytes), .number = root->root};
    if (!page.bytes) return FAIL_MEMORY(error, data->label);
    hyb_error cause = {0};
    node last;
    for (uint32_t levels = min32(root->depth, MOST_DEPTH); levels; levels--) {
        if (read_tree_page(data, &page, levels == 1, &cause) != HYB_OK ||
            read_node(data, &page, page.nodes - 1, &last, &cause) != HYB_OK)
            break;
        page.number = child_of(&last);
        if (levels == 1 && last.key.size == sizeof *commit) *commit = word_at(last.key.bytes);
    }
    free(page.bytes);
    return cause.status == HYB_OK || cause.status == HYB_ERROR_DAMAGED ? HYB_OK
                                                                       : pass_on(&cause, error);
}

/* LMDB takes the higher number, and then the page that is even or odd as that is. */
static hyb_status check_order(data_file *data, hyb_error *error) {
    const meta_page *const taken = data->meta;
    const size_t page = (size_t)(taken - data->metas);
    size_t commits[META_PAGES] = {0};
    for (size_t i = 0; i < META_PAGES; i++) {
        data->meta = &data->metas[i];
        TRY(find_true_commit(data, &commits[i], error));
    }
    data->meta = taken;
    const bool other_is_later =
        commits[page] < commits[!page] && taken->last_page <= data->metas[!page].last_page;
    return other_is_later || taken->commit % 2 != page
               ? WRECKED(data, page,
                         "has a wrong commit number, which makes it look like the latest", error)
               : HYB_OK;
}

/* A commit that is being written looks like one whose number is wrong, so only a verdict that is
 * reached with no writer at work stands. A writer made the same check when it opened the file. */
static hyb_status check_order_at_rest(data_file *data, hyb_error *error) {
    hyb_error cause;
    hyb_lock lock;
    if (check_order(data, &cause) == HYB_OK) return HYB_OK;
    if (cause.status != HYB_ERROR_DAMAGED) return pass_on(&cause, error);
    if (hyb_lock_take(&lock, data->directory, LOCK_SH | LOCK_NB, data->label, &cause) != HYB_OK)
        return cause.status == HYB_ERROR_TIMEOUT ? HYB_OK : pass_on(&cause, error);
    hyb_status status = read_metas(data, error);
    if (status == HYB_OK && data->layout) status = check_order(data, error);
    hyb_lock_release(&lock);
    return status;
}

/* ---- The two checks ---- */

static hyb_status open_data(data_file *data, int directory, const char *label, hyb_error *error) {
    const int file = openat(directory, DATA_FILE, O_RDONLY | O_CLOEXEC);
    *data = (data_file){.directory = directory, .file = file, .label = label};
    return file < 0 ? fail_errno(error, label, "open") : HYB_OK;
}

static hyb_status check_generation(const data_file *data, hyb_error *error) {
    const generation *const own = &generations[OWN_GENERATION];
    if (data->layout == own) return HYB_OK;
    return FAIL(error, HYB_ERROR_UNSUPPORTED, data->label,
                "unsupported: written with LMDB %s, and this hybmap has LMDB %s; " HOW_TO_MOVE,
                data->layout->name, own->name);
}

/* Every page is either in a tree or free. So a damaged pointer to a page, which could show the rows
 * of an earlier commit, leads to a page that is used twice. */
static hyb_status walk_commit(data_file *data, size_t most_pages, hyb_error *error) {
    data->pages_left = most_pages;
    data->used = calloc(data->file_pages / 8 + 1, 1);
    if (!data->used) return FAIL_MEMORY(error, data->label);
    hyb_status status = walk_tree(data, &data->meta->main, MAIN_TREE, error);
    if (status == HYB_OK) status = walk_tree(data, &data->meta->free, FREE_TREE, error);
    free(data->used);
    data->used = NULL;
    return status;
}

/* Nothing keeps writers from using these pages again, which takes them two commits. */
static hyb_status check_roots(data_file *data, hyb_error *error) {
    TRY(read_metas(data, error));
    while (data->layout) {
        TRY(check_generation(data, error));
        if (data->meta->main.flags) return fail_not_a_catalog(data->label, error);
        const size_t commit = data->meta->commit;
        hyb_error cause;
        if (walk_commit(data, PAGES_FOR_OPENING, &cause) == HYB_OK)
            return commit ? check_order_at_rest(data, error) : HYB_OK;
        TRY(read_metas(data, error));
        if (cause.status != HYB_ERROR_DAMAGED || data->meta->commit == commit)
            return pass_on(&cause, error);
    }
    return HYB_OK;
}

hyb_status hyb_pages_check_roots(int directory, const char *label, hyb_error *error) {
    data_file data;
    TRY(open_data(&data, directory, label, error));
    data.opening = true;
    const hyb_status status = check_roots(&data, error);
    close(data.file);
    return status;
}

/* Once a later commit has landed, the one after may be overwriting the snapshot's meta page. A
 * snapshot that is always behind has a writer stuck in its last write, and so none to come. */
static hyb_status check_snapshot(data_file *data, MDB_txn *reading, bool last_try, bool *current,
                                 hyb_error *error) {
    TRY(read_metas(data, error));
    MDB_envinfo about;
    const size_t commit = mdb_txn_id(reading);
    *current = mdb_env_info(mdb_txn_env(reading), &about) != 0 || about.me_last_txnid <= commit;
    if (!data->layout || !(*current || last_try)) return HYB_OK;
    data->meta = &data->metas[commit % 2];
    return walk_commit(data, SIZE_MAX, error);
}

hyb_status hyb_pages_check_all(int directory, const char *label, MDB_txn *reading, bool last_try,
                               bool *current, hyb_error *error) {
    data_file data;
    TRY(open_data(&data, directory, label, error));
    const hyb_status status = check_snapshot(&data, reading, last_try, current, error);
    close(data.file);
    return status;
}
