/* What queries read from a file that is not in memory. */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "reader/scout.h"
#include "tests/support/stores.h"
#include "tests/support/tables.h"

enum { BYTES = 48 << 20, MOST = 20000 };

static size_t resident_pages(const char *path) {
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const int file = open(path, O_RDONLY);
    const size_t size = (size_t)lseek(file, 0, SEEK_END);
    void *const mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);
    unsigned char *const resident = allocate(size / page + 1, 1);
    size_t count = 0;
    assert_false(mincore(mapping, size, resident) || munmap(mapping, size) || close(file));
    for (size_t i = 0; i <= size / page; i++) count += resident[i] & 1;
    free(resident);
    return count;
}

/* Not every file system lets go of its pages, and qemu drops all advice about them. */
static void evict(const char *path) {
    if (EMULATED) skip();
    const int file = open(path, O_RDONLY);
    for (int tries = 0; tries < 50 && resident_pages(path); tries++)
        assert_false(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) || usleep(1000));
    close(file);
    if (resident_pages(path)) skip();
}

static size_t files_opened;
static _Thread_local size_t advice_given;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker sets the names.
FILE *__real_fopen64(const char *path, const char *mode);
FILE *__wrap_fopen64(const char *path, const char *mode) {
    files_opened++;
    return __real_fopen64(path, mode);
}
int __real_posix_madvise(void *at, size_t size, int advice);
int __wrap_posix_madvise(void *at, size_t size, int advice) {
    advice_given++;
    return __real_posix_madvise(at, size, advice);
}
// NOLINTEND(bugprone-reserved-identifier)

static hyb_index *open_member(const char *path, unsigned flags) {
    hyb_catalog *const archive = open_catalog(path, 0);
    hyb_index *index = NULL;
    assert_ok(hyb_catalog_get(archive, "a", flags, &index, &failure));
    hyb_catalog_close(archive);
    return index;
}

/* Returns the pages that were read. */
static size_t select_cold(const hyb_index *warm, size_t count, uint64_t limit, unsigned flags) {
    static uint64_t in[MOST], right[MOST];
    uint64_t seed = count;
    for (size_t i = 0; i < count; i++) in[i] = random_below(&seed, limit);
    hyb_select1_many(warm, in, count, right);
    evict("archive");
    hyb_index *const cold = open_member("archive", flags);
    const size_t opened = files_opened;
    hyb_select1_many(cold, in, count, in);
    assert_true((opened || !HYB_LINUX) && files_opened == opened);
    assert_memory_equal(in, right, count * sizeof *in);
    assert_true(count == 1 || cold->scouted > min64(count, MOST_SCOUTED) / 2);
    hyb_close(cold);
    return resident_pages("archive");
}

TEST(a_batch_reads_what_it_needs_or_all_in_order) {
    const size_t pages = BYTES / PAGE_BYTES;
    if (sysconf(_SC_PAGESIZE) != PAGE_BYTES) skip();
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 0, BYTES);
    export_to(catalog, "", "archive");
    hyb_catalog_close(catalog);
    hyb_index *const warm = open_member("store", HYB_OPEN_PRELOAD);
    for (unsigned flags = 0; flags <= HYB_OPEN_UNCHECKED; flags += HYB_OPEN_UNCHECKED) {
        assert_in_range(select_cold(warm, 1, hyb_ones(warm), flags), 4, 16);
        assert_in_range(select_cold(warm, 300, hyb_ones(warm), flags), 300, 900);
        assert_in_range(select_cold(warm, MOST, hyb_ones(warm) / 50, flags), pages / 50,
                        pages / 25);
        assert_in_range(select_cold(warm, MOST / 4, hyb_ones(warm), flags), pages * 9 / 10,
                        2 * pages);
    }
    assert_int_equal(warm->scouted, 0);
    hyb_close(warm);
}

static long faults_so_far(void) {
    struct rusage usage;
    assert_false(getrusage(RUSAGE_SELF, &usage));
    return usage.ru_majflt;
}

TEST(a_file_that_goes_cold_again_is_noticed) {
    static uint64_t in[MOST];
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    append_noise(writer, 0, BYTES / 8);
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_ok(hyb_open("index", 0, &index, &failure));
    for (int turn = 0; turn < 2; turn++) {
        for (size_t i = 0; i < MOST; i++) in[i] = i * (hyb_length(index) / MOST);
        const long faults = faults_so_far();
        hyb_rank1_many(index, in, MOST, in);
        if (!turn && faults_so_far() != faults) skip(); /* the system has taken pages by itself */
        assert_int_equal(index->scouted != 0, turn);
        assert_false(madvise((void *)index->image.bytes, (size_t)index->info.bytes, MADV_DONTNEED));
        evict("index");
    }
    hyb_close(index);
}

TEST(an_expression_asks_for_its_members_pages_together) {
    hyb_transaction *changes = NULL;
    assert_ok(hyb_transaction_begin_archive("archive", &changes, &failure));
    for (char name[] = "s/a"; name[2] <= 'z'; name[2]++) assert_ok(put(changes, name, 0, LARGE));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_catalog *catalog = open_catalog("archive", 0);
    const uint64_t right = count_in(catalog, "s/a* xor s/b* xor (s/* and s/c)");
    hyb_catalog_close(catalog);
    evict("archive");
    const long before = faults_so_far();
    catalog = open_catalog("archive", 0);
    assert_int_equal(count_in(catalog, "s/a* xor s/b* xor (s/* and s/c)"), right);
    assert_true(right != HYB_NONE &&
                (size_t)(faults_so_far() - before) < resident_pages("archive") / 3);
    hyb_catalog_close(catalog);
}

static size_t advice_in_a_pass(const hyb_index *index) {
    uint64_t ones = 0;
    advice_given = 0;
    assert_ok(hyb_count_combined(HYB_AND, (const hyb_index *[]){index, index}, 2, &ones, &failure));
    assert_int_equal(ones, hyb_ones(index));
    return advice_given;
}

TEST(a_pass_asks_for_pages_only_while_its_file_is_cold) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 0, BYTES / 8);
    export_to(catalog, "", "archive");
    hyb_catalog_close(catalog);
    hyb_index *const warm = open_member("archive", 0);
    advice_in_a_pass(warm); /* which maps the pages and this program's code */
    usleep(300000);
    hyb_has_faulted();
    assert_int_equal(advice_in_a_pass(warm), 0);
    hyb_close(warm);

    evict("archive");
    hyb_index *const cold = open_member("archive", 0);
    const long before = faults_so_far();
    assert_true(advice_in_a_pass(cold) > 0);
    assert_true((size_t)(faults_so_far() - before) < resident_pages("archive") / 3);
    hyb_close(cold);
}

RUN_SUITE(IN_SCRATCH(a_pass_asks_for_pages_only_while_its_file_is_cold),
          IN_SCRATCH(an_expression_asks_for_its_members_pages_together),
          IN_SCRATCH(a_batch_reads_what_it_needs_or_all_in_order),
          IN_SCRATCH(a_file_that_goes_cold_again_is_noticed))
