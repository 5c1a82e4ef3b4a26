/* Tables through the C calls, with Arrow's arrays laid out by hand. */
#include "tests/support/tables.h"

#define BUFFERS(...)                                                                               \
    .buffers = (const void *[]) { __VA_ARGS__ }

static bool note_count(const char *value, uint64_t count, void *text) {
    snprintf((char *)text + strlen(text), 200, "%s=%d;", value, (int)count);
    return true;
}

static hyb_catalog *archive_of(struct ArrowSchema schema, struct ArrowArray array, uint32_t kind) {
    hyb_table *table = NULL;
    hyb_transaction *changes = NULL;
    assert_ok(hyb_table_create(".", &table, &failure));
    assert_ok(read_array(table, schema, &array, (hyb_column){"c", kind}));
    assert_ok(hyb_transaction_begin_archive("archive", &changes, &failure));
    assert_ok(hyb_transaction_add_table(changes, table, NULL, 0, 0, NULL, NULL, &failure));
    assert_fails(hyb_transaction_add_table(changes, table, NULL, 0, 0, NULL, NULL, &failure),
                 HYB_ERROR_MISUSE, "has been added");
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_table_free(table);
    return open_catalog("archive", 0);
}

static void assert_names(struct ArrowSchema schema, struct ArrowArray array, const char *expected) {
    char found[1000] = "";
    hyb_catalog *const archive = archive_of(schema, array, HYB_COLUMN_CATEGORY);
    hyb_snapshot *const snapshot = begin_snapshot(archive);
    assert_ok(hyb_snapshot_count_by(snapshot, "c", NULL, 0, note_count, found, &failure));
    assert_string_equal(found, expected);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(archive);
}

static void assert_name(const char *format, const void *value, const char *name) {
    char expected[100];
    snprintf(expected, sizeof expected, "%s=1;", name);
    assert_names((struct ArrowSchema){.format = format},
                 (struct ArrowArray){1, BUFFERS(NULL, value)}, expected);
}

TEST(each_type_has_pythons_names) {
    const uint64_t low = LITTLE_ENDIAN_OF(16, 1) == 1 ? 0 : 1;
    uint64_t huge[2] = {0}, negative[2] = {UINT64_MAX, UINT64_MAX};
    huge[!low] = 1;
    negative[low] = (uint64_t)-150;
    assert_name("c", &(int8_t){-128}, "-128");
    assert_name("L", &(uint64_t){UINT64_MAX}, "18446744073709551615");
    assert_name("f", &(float){0.1F}, "0.1");
    assert_name("g", &(double){0x1p-44}, "5.684341886080802e-14");
    assert_name("g", &(double){-1e22}, "-10000000000000000000000");
    assert_name("d:38,2", negative, "-1.50");
    assert_name("d:38,0", huge, "18446744073709551616");
    assert_name("d:9,8,32", &(int32_t){10}, "1.0E-7");
    assert_name("tdm", &(int64_t){-86400000}, "1969-12-31");
    assert_name("ttm", &(int32_t){30600500}, "08:30:00.500000");
    assert_name("tss:-03:30", &(int64_t){951782400}, "2000-02-28 20:30:00-03:30");
    assert_name("tsn:", &(int64_t){-1}, "1969-12-31T23:59:59.999999999");
    assert_name("tDs", &(int64_t){-1}, "-1 day, 23:59:59");
    assert_name("w:2", "abc", "ab");
}

TEST(offsets_nulls_views_dictionaries_and_lists) {
    const uint8_t present = 0x1b; /* all but the third of five */
    struct ArrowSchema text = {.format = "u"},
                       coded = {.format = "c", .name = "c", .dictionary = &text};
    struct ArrowArray words = {3, .offset = 1, BUFFERS(NULL, (int32_t[]){0, 1, 2, 4, 4}, "xabb")};
    struct ArrowArray codes = {4, -1, 1, BUFFERS(&present, (int8_t[]){9, 1, 9, 0, 1}),
                               .dictionary = &words};
    assert_names(coded, codes, "=1;a=1;bb=2;");
    assert_names((struct ArrowSchema){"+s", .n_children = 1, &(struct ArrowSchema *){&coded}},
                 (struct ArrowArray){2, .offset = 2, .n_children = 1, BUFFERS(NULL),
                                     &(struct ArrowArray *){&codes}},
                 "a=1;bb=1;");
    assert_names((struct ArrowSchema){"+l", .n_children = 1, &(struct ArrowSchema *){&coded}},
                 (struct ArrowArray){3, -1, 1, BUFFERS(&present, (int32_t[]){0, 0, 1, 2, 4}),
                                     &(struct ArrowArray *){&codes}},
                 "a=1;bb=2;");
    assert_names((struct ArrowSchema){"+w:2", .n_children = 1, &(struct ArrowSchema *){&coded}},
                 (struct ArrowArray){2, BUFFERS(NULL), &(struct ArrowArray *){&codes}},
                 "=1;a=1;bb=2;");
    assert_names((struct ArrowSchema){.format = "b"},
                 (struct ArrowArray){4, .offset = 1, BUFFERS(NULL, &present)}, "False=1;True=3;");
    uint32_t views[2][4] = {{2}, {13, 0, 1, 2}};
    memcpy(&views[0][1], (const char[]){'h', 'i'}, 2);
    assert_names(
        (struct ArrowSchema){.format = "vu"},
        (struct ArrowArray){2, .n_buffers = 5,
                            BUFFERS(NULL, views, "", "..thirteen long.", (int64_t[]){0, 16})},
        "hi=1;thirteen long=1;");
}

TEST(decimals_compare_exactly) {
    hyb_catalog *const archive =
        archive_of((struct ArrowSchema){.format = "d:18,18,64"},
                   (struct ArrowArray){
                       3, BUFFERS(NULL, (int64_t[]){100000000000000000, 100000000000000001, -1})},
                   HYB_COLUMN_ORDERED);
    assert_int_equal(count_in(archive, "c = 0.1"), 1);
    assert_int_equal(count_in(archive, "c > 0.1000000000000000009999"), 1);
    assert_int_equal(count_in(archive, "c between -1e-18 and -1e-999"), 1);
    hyb_catalog_close(archive);
}

static void assert_refused(struct ArrowSchema schema, const struct ArrowArray *array, uint32_t kind,
                           hyb_status status, const char *words) {
    hyb_table *table = NULL;
    assert_ok(hyb_table_create(".", &table, &failure));
    for (size_t again = 0; again < 2; again++)
        assert_fails(read_array(table, schema, array, (hyb_column){"c", kind}), status, words);
    hyb_table_free(table);
}

TEST(a_child_that_is_too_short_is_refused) {
    struct ArrowSchema number = {.format = "i", .name = "c"}, *numbers = &number;
    struct ArrowArray three = {3, BUFFERS(NULL, (int32_t[]){1, 2, 3})}, *child = &three;
    const struct {
        const char *format;
        struct ArrowArray array;
        const char *words;
    } cases[] = {{"+s", {4, BUFFERS(NULL)}, "shorter"},
                 {"+s", {2, .offset = 2, BUFFERS(NULL)}, "shorter"},
                 {"+w:2", {1, .offset = 1, BUFFERS(NULL)}, "shorter"},
                 {"+l", {2, BUFFERS(NULL, (int32_t[]){0, 1, 4})}, "shorter"},
                 {"+l", {2, BUFFERS(NULL, (int32_t[]){0, 9, 3})}, "out of order"},
                 {"+L", {1, BUFFERS(NULL, (int64_t[]){-2, -1})}, "out of order"},
                 {"+l", {-1, BUFFERS(NULL, NULL)}, "impossible length"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ArrowArray parent = cases[i].array;
        parent.n_children = 1;
        parent.children = &child;
        assert_refused((struct ArrowSchema){cases[i].format, .n_children = 1, &numbers}, &parent, 0,
                       HYB_ERROR_MISUSE, cases[i].words);
    }
    const struct ArrowArray view = {
        1, .n_buffers = 4,
        BUFFERS(NULL, (int32_t[]){13, 0, 0, 1}, "thirteen long", &(int64_t){13})};
    assert_refused((struct ArrowSchema){.format = "vu"}, &view, 0, HYB_ERROR_MISUSE,
                   "outside its buffers");
}

TEST(refusals_name_the_type_or_the_row) {
    static const char *const types[][2] = {{"+m", "map"},
                                           {"e", "float16"},
                                           {"tiM", "interval"},
                                           {"tsu:Europe/Oslo", "named time zone"},
                                           {"?", "type ?"}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        assert_refused((struct ArrowSchema){.format = types[i][0]}, NULL, 0, HYB_ERROR_KIND,
                       types[i][1]);
    struct ArrowSchema text = {.format = "u"};
    struct ArrowArray words = {2, BUFFERS(NULL, (int32_t[]){0, 1, 2}, "7\xff")};
    assert_refused(text, &words, 0, HYB_ERROR_MISUSE, "column c, row 1: \"\\xff\" is not UTF-8");
    assert_refused(text, &words, HYB_COLUMN_ORDERED, HYB_ERROR_MISUSE,
                   "row 1: \"\\xff\" is not a number");
    assert_refused(text, &words, HYB_COLUMN_LIST, HYB_ERROR_KIND, "lists are mixed");
    assert_refused(text, &words, 3, HYB_ERROR_UNSUPPORTED, "newer");
    assert_refused(text, NULL, 0, HYB_ERROR_IO, "the well ran dry");
    assert_refused((struct ArrowSchema){.format = "b"}, NULL, HYB_COLUMN_ORDERED, HYB_ERROR_KIND,
                   "boolean");
    assert_refused((struct ArrowSchema){.format = "+s"}, NULL, 0, HYB_ERROR_NOT_FOUND,
                   "no field of that name");
    assert_refused((struct ArrowSchema){"c", .dictionary = &text},
                   &(struct ArrowArray){1, BUFFERS(NULL, &(int8_t){-1}), .dictionary = &words}, 0,
                   HYB_ERROR_MISUSE, "row 0: the code is not in the column's dictionary");
}

static bool note_column(const hyb_column *column, uint64_t rows, void *text) {
    return note_count(column->name, 10 * rows + column->kind, text);
}

/* Appends in one transaction read what it has itself written. */
TEST(appends_to_a_catalog_and_an_archive) {
    static const int64_t ends[] = {0, 2, 8192, 8192, 8193, 30000, 32768, 40000};
    hyb_catalog *catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *sealing = NULL;
    assert_ok(hyb_transaction_begin_archive("archive", &sealing, &failure));
    for (size_t i = 1; i < COUNT_OF(ends); i++) {
        hyb_transaction *const changes = begin_changes(catalog);
        assert_ok(add_rows(sealing, ends[i - 1], ends[i] - ends[i - 1], HYB_CATALOG_APPEND));
        assert_ok(add_rows(changes, ends[i - 1], ends[i] - ends[i - 1], HYB_CATALOG_APPEND));
        assert_fails(add_rows(changes, 0, 1, 0), HYB_ERROR_EXISTS, "k/0: the name is taken");
        assert_true(has_rows(catalog, (uint64_t)ends[i - 1]));
        assert_ok(hyb_transaction_commit(changes, &failure));
    }
    assert_ok(hyb_transaction_commit(sealing, &failure));
    hyb_catalog_close(catalog);
    for (size_t i = 0; i < 2; i++) {
        char found[1000] = "";
        hyb_result *rows = NULL;
        assert_ok(hyb_catalog_check(i ? "store" : "archive", NULL, NULL, &failure));
        catalog = open_catalog(i ? "store" : "archive", 0);
        hyb_snapshot *const snapshot = begin_snapshot(catalog);
        assert_true(has_rows(catalog, 40000));
        assert_ok(hyb_snapshot_columns(snapshot, note_column, found, &failure));
        assert_ok(hyb_snapshot_evaluate(snapshot, "n between 8190 and 8194 or k/9",
                                        HYB_EVALUATE_MISSING_OK, &rows, &failure));
        assert_ok(hyb_snapshot_count_by(snapshot, "k", &(hyb_node){HYB_NODE_RESULT, rows, 0}, 0,
                                        note_count, found, &failure));
        assert_string_equal(found, "k=400000;n=400002;0=2;1=2;2=1;");
        hyb_snapshot_end(snapshot);
        hyb_catalog_close(catalog);
        hyb_result_close(rows);
    }
}

RUN_SUITE(IN_SCRATCH(each_type_has_pythons_names),
          IN_SCRATCH(offsets_nulls_views_dictionaries_and_lists),
          IN_SCRATCH(decimals_compare_exactly), IN_SCRATCH(refusals_name_the_type_or_the_row),
          IN_SCRATCH(a_child_that_is_too_short_is_refused),
          IN_SCRATCH(appends_to_a_catalog_and_an_archive))
