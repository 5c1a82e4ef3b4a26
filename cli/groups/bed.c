#include <stdlib.h>
#include <strings.h>

#include "cli/groups/groups.h"

typedef struct {
    const char *path;
    group group;
    char example[64];   /* the start of its first sequence's name; empty if it has none */
    uint32_t sequences; /* in the dictionary once it has been read */
    size_t kin;         /* an earlier file that it is linked to by shared names, or itself */
} bed_file;

/* The first two ways in which the files name chromosomes, as in chr1 and 1. */
typedef struct {
    size_t count;
    struct {
        char name[sizeof "chr22"];
        size_t prefix_size;
        const char *path;
    } first[2];
} namings;

typedef struct {
    const groups *all;
    namings *namings;
    hyb_dictionary *shared; /* each sequence so far, or NULL if files are not compared */
    bed_file *files, *file;
    field sequence; /* of the record before, in the group's name */
    uint64_t size;  /* of that */
} reading;

static field without_suffix(field name, const char *const *suffixes, size_t count) {
    for (size_t size = 1; size <= name.size; size++)
        if (is_one_of((field){name.start + name.size - size, size}, suffixes, count))
            return (field){name.start, name.size - size};
    return name;
}

static bool name_file(groups *all, const char *path, bed_file *file) {
    static const char *const compressions[] = {".gz", ".bgz", ".bgzf", ".zst", ".zstd"};
    file->path = path;
    if (all->name || strcmp(path, "-") == 0)
        return groups_add(all, text_field(all->name ? all->name : "stdin"), path, &file->group);
    const char *const slash = strrchr(path, '/');
    field name = text_field(slash ? slash + 1 : path);
    name = without_suffix(name, compressions, COUNT_OF(compressions));
    name = without_suffix(name, (const char *[]){".bed"}, 1);
    return name.size ? groups_add(all, name, path, &file->group)
                     : fail("%s: leaves no name for its indexes", path);
}

static void note_naming(namings *n, field name, const char *path) {
    const size_t prefix = name.size > 3 && strncasecmp(name.start, "chr", 3) == 0 ? 3 : 0;
    const field rest = {name.start + prefix, name.size - prefix};
    uint64_t number = 0;
    if (n->count == 2 || rest.size > 2 ||
        (leading_digits(rest.start, rest.size, &number) < rest.size &&
         !is_one_of(rest, (const char *[]){"X", "Y", "M", "MT"}, 4)) ||
        (n->count && prefix == n->first[0].prefix_size &&
         memcmp(name.start, n->first[0].name, prefix) == 0))
        return;
    memcpy(n->first[n->count].name, name.start, name.size);
    n->first[n->count].prefix_size = prefix;
    n->first[n->count++].path = path;
}

static size_t first_of_kin(const bed_file *files, size_t number) {
    while (files[number].kin != number) number = files[number].kin;
    return number;
}

/* Links the file to the first one that had the sequence. */
static bool note_shared(const reading *r, field sequence) {
    const uint32_t number = dictionary_find(r->shared, sequence);
    if (number == NO_KEY) return hyb_dictionary_add(r->shared, sequence) || fail("out of memory");
    size_t other = 0;
    while (r->files + other < r->file && r->files[other].sequences <= number) other++;
    const size_t a = first_of_kin(r->files, other), b = first_of_kin(r->files, r->file->kin);
    r->files[a > b ? a : b].kin = (size_t)smaller(a, b);
    return true;
}

static bool enter_sequence(reading *r, const bed_record *record) {
    const sequence_sizes *const sizes = &r->all->sizes;
    const field sequence = record->sequence;
    group *const g = &r->file->group;
    const char *const fault = key_fault(g, sequence);
    if (fault)
        return fail_at_line(record->text, record->line, "the sequence \"%.*s\" %s", SHOWN(sequence),
                            fault);
    r->size = sizes->file ? size_of_sequence(sizes, sequence) : HYB_MAX_LENGTH;
    if (r->size == HYB_NONE)
        return fail_at_line(record->text, record->line,
                            "the sequence \"%.*s\" is not in %s, which starts with \"%.*s\"",
                            SHOWN(sequence), sizes->file,
                            SHOWN(dictionary_key(&sizes->sequences, 0)));
    if (!r->sequence.size)
        snprintf(r->file->example, sizeof r->file->example, "%.*s", SHOWN(sequence));
    note_naming(r->namings, sequence, r->file->path);
    r->sequence = (field){g->name + g->prefix_size, sequence.size};
    return groups_choose(r->all, g, sequence) && (!r->shared || note_shared(r, sequence));
}

static bool take_interval(void *context, const bed_record *record) {
    reading *const r = context;
    const uint64_t start = record->numbers[0], end = record->numbers[1];
    if (!same_field(record->sequence, r->sequence) && !enter_sequence(r, record)) return false;
    if (end > r->size)
        return fail_at_line(record->text, record->line,
                            "the interval ends at %" PRIu64
                            ", but in %s \"%.*s\" has the size %" PRIu64,
                            end, r->all->sizes.file, SHOWN(r->sequence), r->size);
    return succeeds(hyb_sorter_add(r->all->rows, r->file->group.name, &(hyb_run){start, end}, 1,
                                   &library_error));
}

/* So that a complement covers the sequences that the file does not touch. */
static bool add_every_sequence(const groups *all, group *g) {
    for (uint32_t i = 0; i < all->sizes.sequences.count; i++) {
        const field sequence = dictionary_key(&all->sizes.sequences, i);
        const char *const fault = key_fault(g, sequence);
        if (fault)
            return fail("%s: the sequence \"%.*s\" %s", all->sizes.file, SHOWN(sequence), fault);
        if (!groups_choose(all, g, sequence)) return false;
    }
    return true;
}

/* A file with no intervals gets an empty index with no key, so that its group exists. */
static bool read_file(reading *r, bed_rules rules) {
    input *const in = input_open_text(r->file->path);
    const bool read = in && read_bed(in, rules, take_interval, r);
    input_close(in);
    if (!read) return false;
    if (!r->sequence.size) warn("%s: holds no intervals", r->file->path);
    return r->all->sizes.file
               ? add_every_sequence(r->all, &r->file->group)
               : r->sequence.size || groups_choose(r->all, &r->file->group, r->sequence);
}

static void warn_of_strangers(const bed_file *files, size_t count, namings *n) {
    const bed_file *first = NULL;
    for (size_t i = 0; i < count; i++) {
        if (files[i].kin != i || !files[i].example[0]) continue;
        if (!first) {
            first = &files[i];
            continue;
        }
        warn("%s and %s share no sequence name: one has \"%s\", and the other \"%s\"", first->path,
             files[i].path, first->example, files[i].example);
        n->count = 0; /* one warning is enough */
    }
}

bool group_bed_files(groups *all, char *const *paths, size_t count, bed_rules rules) {
    namings n = {0};
    bed_file *const files = allocate_or_report(count, sizeof *files);
    /* With sizes, every group has every sequence. */
    const bool compared = files && count > 1 && !all->sizes.file;
    hyb_dictionary shared = {0};
    bool read = files != NULL;
    for (size_t i = 0; read && i < count; i++) read = name_file(all, paths[i], &files[i]);
    for (size_t i = 0; read && i < count; i++) {
        files[i].kin = i;
        read = read_file(
            &(reading){all, &n, compared ? &shared : NULL, files, &files[i], {"", 0}, 0}, rules);
        files[i].sequences = shared.count;
    }
    if (read && compared) warn_of_strangers(files, count, &n);
    if (read && n.count == 2 && !all->sizes.file)
        warn("%s has \"%s\" and %s has \"%s\": with another prefix, a name is another sequence",
             n.first[0].path, n.first[0].name, n.first[1].path, n.first[1].name);
    hyb_dictionary_free(&shared);
    free(files);
    return read;
}
