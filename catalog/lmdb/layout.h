/* The layout of LMDB's data file, which is an array of pages. Pages 0 and 1 are meta pages, which
 * commits overwrite in turn. Each leads to two B+trees: the free tree lists unused pages under the
 * number of the commit that freed them, and the main tree has a row for the tree of each named
 * database. All numbers are the machine's own. */
#ifndef HYB_CATALOG_LMDB_LAYOUT_H
#define HYB_CATALOG_LMDB_LAYOUT_H

#include <lmdb.h>
#include <stdint.h>

#define LMDB_MAGIC 0xBEEFC0DEU
#define NO_ROOT SIZE_MAX

enum { PAGE_BRANCH = 1, PAGE_LEAF = 2, PAGE_OVERFLOW = 4, PAGE_KINDS = 0xff };
enum { VALUE_OVERFLOWS = 1, VALUE_IS_TREE = 2 };
enum { TREE_FLAGS = 0x7e, META_PAGES = 2, MOST_DEPTH = 32, MOST_FILE_SHIFT = 48 };
enum { LEAST_PAGE_BYTES = 512, MOST_PAGE_BYTES = 1 << 16 };

typedef struct {
    const char *name;
    uint32_t version;
    size_t header;  /* bytes at the start of a page: its number first, and a page_tail last */
    size_t base;    /* where the offsets within a page count from */
    size_t key_pad; /* 1 if a key is padded to an even size */
} generation;

static const generation generations[] = {
    {.name = "0.9", .version = 1, .header = sizeof(size_t) + 8},
    {.name = "1.0",
     .version = 3,
     .header = 2 * sizeof(size_t) + 8,
     .base = 2 * sizeof(size_t) + 8,
     .key_pad = 1}};

typedef struct {
    uint16_t unused, kind;
    union {
        struct {
            uint16_t offsets_end, nodes_start;
        };
        uint32_t overflow_pages;
    };
} page_tail;

typedef struct {
    uint32_t page_bytes; /* in the free tree's */
    uint16_t flags, depth;
    size_t branch_pages, leaf_pages, overflow_pages, rows, root;
} tree_root;

typedef struct {
    uint32_t magic, version;
    size_t address, map_bytes;
    tree_root free, main;
    size_t last_page, commit;
} meta_page;

typedef struct {
    uint32_t number; /* the value's size, or in a branch the low half of the child's page */
    uint16_t flags, key_size;
} node_header;

/* The index into `generations` of the LMDB that this build links. */
enum { OWN_GENERATION = MDB_VERSION_FULL >= MDB_VERINT(0, 9, 90) };

#endif
