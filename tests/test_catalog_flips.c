/* One flipped bit in data.mdb, and what becomes of the answers. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/lmdb/layout.h"
#include "catalog/lmdb/store.h"
#include "format/checksum.h"
#include "tests/support/stores.h"

enum { GROUPS = 6, PER_GROUP = 8, NAMES = GROUPS * PER_GROUP, QUESTIONS = 1 + GROUPS + NAMES };

typedef struct {
    char text[16];
} short_name;

static short_name name_of(size_t i) {
    short_name name;
    snprintf(name.text, sizeof name.text, "col%c/val%c", (char)('a' + i / PER_GROUP),
             (char)('0' + i % PER_GROUP));
    return name;
}

/* Each commit changes an answer, and one entry in eight overflows its page. */
static void make_store(uint64_t later_commits) {
    remove_tree("store");
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    for (size_t i = 0; i < NAMES; i++)
        assert_ok(put(changes, name_of(i).text, i, i == 9 ? LARGE : i % 8 == 5 ? 2500 : 8));
    assert_ok(hyb_transaction_commit(changes, &failure));
    for (uint64_t i = 0; i < later_commits; i++)
        put_and_commit(catalog, name_of(3).text, 99 + i, 8);
    hyb_catalog_close(catalog);
}

static bool digest_entry(const hyb_entry *entry, void *context) {
    uint32_t *const digest = context;
    *digest = hyb_checksum(entry->name, strlen(entry->name), *digest + (uint32_t)entry->length);
    return true;
}

/* The questions are the whole list, the list of each group, and each name. */
static bool answer(hyb_snapshot *snapshot, size_t question, uint64_t *found) {
    if (question > GROUPS) {
        *found = marker_in(snapshot, name_of(question - GROUPS - 1).text);
        return *found != HYB_NONE || failure.status == HYB_ERROR_NOT_FOUND;
    }
    short_name prefix = name_of(question ? (question - 1) * PER_GROUP : 0);
    prefix.text[question ? strlen("cola/") : 0] = '\0';
    uint32_t digest = 0;
    const hyb_status status = hyb_snapshot_list(snapshot, prefix.text, digest_entry, &digest, NULL);
    *found = digest;
    return status == HYB_OK;
}

typedef struct {
    uint64_t right[QUESTIONS];
    bool wrong, refused; /* at least once; a crash is a refusal */
} outcome;

static void ask_all(outcome *out, bool learn) {
    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    out->refused = true;
    if (hyb_catalog_open("store", 0, &catalog, NULL) == HYB_OK &&
        hyb_snapshot_begin(catalog, &snapshot, NULL) == HYB_OK) {
        bool refused = false;
        for (size_t i = 0; i < QUESTIONS; i++) {
            uint64_t found = 0;
            const bool answered = answer(snapshot, i, &found);
            if (learn) out->right[i] = found;
            refused |= !answered;
            out->wrong |= answered && found != out->right[i];
        }
        out->refused = refused;
    }
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
}

static outcome *learn_answers(void) {
    outcome *const out =
        mmap(NULL, sizeof *out, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(out != MAP_FAILED);
    ask_all(out, true);
    assert_false(out->refused);
    return out;
}

static void flip(size_t bit) {
    uint8_t byte = 0;
    const int file = open("store/" DATA_FILE, O_RDWR);
    assert_int_equal(pread(file, &byte, 1, (off_t)(bit / 8)), 1);
    byte ^= (uint8_t)(1U << bit % 8);
    assert_int_equal(pwrite(file, &byte, 1, (off_t)(bit / 8)), 1);
    close(file);
}

static void ask_in_child(outcome *out) {
    static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};
    const pid_t child = fork();
    if (child == 0) {
        for (size_t i = 0; i < COUNT_OF(crashes); i++) signal(crashes[i], SIG_DFL);
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        ask_all(out, false);
        _exit(0);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
}

/* Whatever changes an answer, even into a refusal, the check must catch. */
static void try_flip(outcome *out, size_t bit, bool may_crash) {
    flip(bit);
    out->wrong = false;
    if (may_crash)
        ask_in_child(out);
    else
        ask_all(out, false);
    const hyb_status verdict = hyb_catalog_check("store", NULL, NULL, NULL);
    if (verdict == HYB_OK && (out->wrong || out->refused)) fail_msg("check missed bit %zu", bit);
    flip(bit);
}

static void assert_no_wrong_answer(outcome *out, size_t bit) {
    try_flip(out, bit, false);
    if (out->wrong) fail_msg("a wrong answer after flipping bit %zu", bit);
}

/* A name stands before its record, and in branch pages too. */
TEST(no_flip_in_a_name_or_a_record_gives_a_wrong_answer) {
    make_store(0);
    outcome *const out = learn_answers();
    const blob data = read_file("store/" DATA_FILE);
    uint64_t seed = 1, names = 0, refusals = 0;
    for (size_t at = 0; at + 100 < data.size; at++) {
        if (memcmp(data.bytes + at, "col", 3) != 0) continue;
        const size_t size = strlen(name_of(0).text), value = at + size + (MDB_VERSION_MAJOR > 0);
        for (size_t bit = names++ % 3; bit < 8 * size; bit += 3) {
            assert_no_wrong_answer(out, 8 * at + bit);
            refusals += out->refused;
        }
        if (hyb_record_is_intact((hyb_span){data.bytes + at, size},
                                 (hyb_span){data.bytes + value, RECORD_FIXED_BYTES}))
            for (int i = 0; i < 8; i++)
                assert_no_wrong_answer(out,
                                       8 * value + random_below(&seed, 8 * RECORD_FIXED_BYTES));
    }
    assert_true(names > NAMES && refusals >= NAMES * 24);
    free(data.bytes);
    munmap(out, sizeof *out);
}

/* Which flips keep the two numbers consecutive depends on their low bits. */
TEST(no_flip_in_the_number_of_a_commit_gives_a_wrong_answer) {
    enum { WORD = sizeof(size_t), HEADER = (MDB_VERSION_MAJOR ? 2 : 1) * WORD + 8 };
    enum { AT_NUMBER = HEADER + 8 + 2 * WORD + 2 * (8 + 5 * WORD) + WORD };
    for (uint64_t commits = 0; commits < 9; commits++) {
        make_store(commits);
        outcome *const out = learn_answers();
        size_t refusals = 0;
        for (size_t i = 0; i < 2 * 8 * WORD; i++) {
            assert_no_wrong_answer(out, 8 * (i % 2 * sysconf(_SC_PAGESIZE) + AT_NUMBER) + i / 2);
            refusals += out->refused;
        }
        assert_true(refusals >= 8 * WORD - 4);
        munmap(out, sizeof *out);
    }
}

static bool is_near_data(blob data, size_t at) {
    const size_t start = at < 8 ? 0 : at - 8;
    return !all_zero(data.bytes + start, min64(17, data.size - start));
}

/* HYBMAP_TEST_FLIPS sets how many. Damage can make LMDB map terabytes, which qemu cannot follow. */
TEST(check_catches_every_flip_that_changes_an_answer) {
    if (EMULATED) skip();
    make_store(3);
    outcome *const out = learn_answers();
    const blob data = read_file("store/" DATA_FILE);
    const char *const wanted = getenv("HYBMAP_TEST_FLIPS");
    const uint64_t flips = wanted ? strtoull(wanted, NULL, 10) : SANITIZED ? 200 : 1000;
    uint64_t seed = 2, changed = 0, wrong = 0;
    for (uint64_t i = 0; i < flips; i++) {
        size_t bit;
        do bit = random_below(&seed, 8 * data.size);
        while (!is_near_data(data, bit / 8));
        try_flip(out, bit, true);
        changed += out->wrong || out->refused;
        wrong += out->wrong;
    }
    print_message("%" PRIu64 " flips: %" PRIu64 " changed an answer, %" PRIu64
                  " of them silently\n",
                  flips, changed, wrong);
    assert_true(changed > flips / 4 && wrong == 0);
    free(data.bytes);
    munmap(out, sizeof *out);
}

/* The start of a page has its count of rows and their offsets, and a branch has its children. Later
 * commits leave earlier versions of those pages in the file, where a wrong number can lead. */
TEST(no_flip_in_a_count_an_offset_or_a_child_gives_a_wrong_answer) {
    if (EMULATED + SANITIZED + MDB_VERSION_MAJOR > 0) skip();
    const size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE), header = generations[0].header;
    for (uint64_t commits = 2; commits < 6; commits += 3) {
        make_store(commits);
        outcome *const out = learn_answers();
        const blob data = read_file("store/" DATA_FILE);
        size_t refusals = 0;
        for (size_t page = META_PAGES * page_bytes; page < data.size; page += page_bytes) {
            page_tail tail;
            memcpy(&tail, data.bytes + page + header - sizeof tail, sizeof tail);
            for (size_t at = header - 4; tail.kind < PAGE_OVERFLOW && at < tail.offsets_end;
                 at += 2) {
                uint16_t offset;
                memcpy(&offset, data.bytes + page + at, sizeof offset);
                const bool to_child = tail.kind == PAGE_BRANCH && at >= header;
                /* Of an offset, the high bits lead into other pages. */
                for (size_t bit = to_child || at < header ? 0 : 12; bit < (to_child ? 5 : 16);
                     bit++) {
                    try_flip(out, 8 * (page + (to_child ? offset : at)) + bit, true);
                    if (out->wrong)
                        fail_msg("page %zu, offset %zu, bit %zu", page / page_bytes, at, bit);
                    refusals += out->refused;
                }
            }
        }
        assert_true(refusals > NAMES);
        free(data.bytes);
        munmap(out, sizeof *out);
    }
}

TEST(a_change_beside_a_damaged_name_is_refused) {
    make_store(0);
    const blob data = read_file("store/" DATA_FILE);
    const uint8_t *const name = memmem(data.bytes, data.size, "colb/val7", 9);
    flip(8 * (size_t)(name + 8 - data.bytes) + 3);
    free(data.bytes);
    hyb_catalog *const catalog = open_catalog("store", 0);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_fails(put(changes, "colb/val7", 1, SMALL), HYB_ERROR_DAMAGED, "colb/val?: damaged");
    assert_ok(hyb_transaction_remove(changes, "colb/val?", &failure));
    assert_ok(put(changes, "colb/val7", 1, SMALL));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_catalog_close(catalog);
    assert_ok(hyb_catalog_check("store", NULL, NULL, &failure));
}

RUN_SUITE(IN_SCRATCH(no_flip_in_a_name_or_a_record_gives_a_wrong_answer),
          IN_SCRATCH(no_flip_in_the_number_of_a_commit_gives_a_wrong_answer),
          IN_SCRATCH(no_flip_in_a_count_an_offset_or_a_child_gives_a_wrong_answer),
          IN_SCRATCH(check_catches_every_flip_that_changes_an_answer),
          IN_SCRATCH(a_change_beside_a_damaged_name_is_refused))
