#include "writer/text/text.h"

#include <divsufsort.h>
#include <divsufsort64.h>
#include <dlfcn.h>
#include <stdlib.h>

#include "format/bits.h"

/* The PLCP is made an eighth of the text at a time, so its table costs one byte per text byte. */
enum { PARTS = 8, POSITIONS_AT_ONCE = 1024 };

hyb_status hyb_suffixes_available(const char *label, hyb_error *error) {
    (void)label, (void)error;
    return HYB_OK;
}

/* The static zstd has a divsufsort and a divbwt too, with other arguments, and in a program that
 * holds them the linker gives us those. So libdivsufsort, found by a string of its own, is asked
 * for the function. If it was linked in statically, the linker has ruled out a second definition.
 * NULL means no memory. */
static void *genuine(const char *name, void *linked) {
    Dl_info theirs, ours;
    if (!dladdr(divsufsort_version(), &theirs) || !dladdr(name, &ours) ||
        theirs.dli_fbase == ours.dli_fbase)
        return linked;
    void *const library = dlopen(theirs.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    if (!library) return NULL;
    void *const function = dlsym(library, name);
    dlclose(library);
    return function;
}

#define GENUINE(function) ((__typeof__(&(function)))genuine(#function, (void *)(function)))

typedef struct {
    void *entries;
    bool wide;
} suffix_array;

static suffix_array allocate_suffixes(size_t size) {
    const bool wide = size >= hyb_threshold()->wide_suffixes;
    return (suffix_array){calloc(size + 1, wide ? sizeof(int64_t) : sizeof(int32_t)), wide};
}

hyb_status hyb_suffixes_sort(const uint8_t *text, size_t size, void *entries, bool wide) {
    __typeof__(&divsufsort) const sort = GENUINE(divsufsort);
    if (wide)
        *(int64_t *)entries = (int64_t)size;
    else
        *(int32_t *)entries = (int32_t)size;
    return sort && (wide ? divsufsort64(text, (int64_t *)entries + 1, (int64_t)size)
                         : sort(text, (int32_t *)entries + 1, (int32_t)size)) == 0
               ? HYB_OK
               : HYB_ERROR_MEMORY;
}

hyb_status hyb_suffixes_bwt(const uint8_t *text, size_t size, uint8_t *bwt, uint64_t *sentinel) {
    __typeof__(&divbwt) const transform = GENUINE(divbwt);
    if (!transform) return HYB_ERROR_MEMORY;
    const suffix_array work = allocate_suffixes(size);
    if (!work.entries) return HYB_ERROR_MEMORY;
    const int64_t position = work.wide ? divbwt64(text, bwt, work.entries, (int64_t)size)
                                       : transform(text, bwt, work.entries, (int32_t)size);
    free(work.entries);
    *sentinel = (uint64_t)position;
    return position < 0 ? HYB_ERROR_MEMORY : HYB_OK;
}

/* For each suffix that starts in [start, start + count), the one sorted just before it. The rest
 * land in one spare slot, which is cheaper than a branch. The sentinel's comes first of all. */
static void find_neighbours(suffix_array suffixes, size_t size, size_t start, size_t count,
                            uint64_t *neighbours) {
    uint64_t before = size;
    for (size_t i = 0; i < size; i++) {
        const uint64_t suffix = suffix_at(suffixes.entries, suffixes.wide, i + 1);
        neighbours[min64(suffix - start, count)] = before;
        before = suffix;
    }
}

/* A suffix shares at most one byte fewer with its neighbour than the suffix before it did. */
static void append_plcp(const uint8_t *text, size_t size, suffix_array suffixes,
                        uint64_t *neighbours, size_t part, hyb_writer *writer) {
    uint64_t positions[POSITIONS_AT_ONCE], shared = 0;
    size_t waiting = 0;
    for (size_t j = 0; j < size; j++) {
        if (j % part == 0) find_neighbours(suffixes, size, j, part, neighbours);
        const uint64_t neighbour = neighbours[j % part], most = size - max64(j, neighbour);
        shared = min64(shared - (shared != 0), most);
        while (shared < most && text[j + shared] == text[neighbour + shared]) shared++;
        positions[waiting++] = shared + 2 * (uint64_t)j;
        if (waiting < POSITIONS_AT_ONCE) continue;
        if (hyb_writer_append_positions(writer, positions, waiting, NULL) != HYB_OK) return;
        waiting = 0;
    }
    positions[waiting++] = 2 * (uint64_t)size;
    hyb_writer_append_positions(writer, positions, waiting, NULL);
    hyb_writer_append_run(writer, 0, 1, NULL);
}

hyb_status hyb_suffixes_plcp(const uint8_t *text, size_t size, hyb_writer *writer) {
    const size_t part = size / PARTS + 1;
    const suffix_array suffixes = allocate_suffixes(size);
    uint64_t *const neighbours = calloc(part + 1, sizeof *neighbours);
    const bool sorted = suffixes.entries && neighbours &&
                        hyb_suffixes_sort(text, size, suffixes.entries, suffixes.wide) == HYB_OK;
    if (sorted) append_plcp(text, size, suffixes, neighbours, part, writer);
    free(suffixes.entries);
    free(neighbours);
    return sorted ? HYB_OK : HYB_ERROR_MEMORY;
}
