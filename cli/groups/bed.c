#include <stdlib.h>
#include <strings.h>

#include "cli/groups/groups.h"

typedef struct {
    const char *path;
    group group;
    char example[64]; /* the start of its first sequence's name; empty if it has none */
    size_t kin;       /* an earlier file that it is linked to by shared names, or itself */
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
    hyb_sorter *sharing; /* under each sequence, the numbers of the files that have it; or NULL */
    bed_file *file;
    size_t number;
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
    return groups_choose(r->all, g, sequence) &&
           (!r->sharing || (sorts(hyb_sorter_choose(r->sharing, sequence)) &&
                            sorts(hyb_sorter_add(r->sharing, r->number, r->number + 1))));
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
    return sorts(hyb_sorter_add(r->all->rows, start, end));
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

static size_t first_of_kin(const bed_file *files, size_t number) {
    while (files[number].kin != number) number = files[number].kin;
    return number;
}

/* Links the files that have the sorter's current sequence. */
static bool link_files(hyb_sorter *sharing, bed_file *files) {
    size_t first = SIZE_MAX, count = 0;
    for (hyb_run run; sorts(hyb_sorter_next_runs(sharing, &run, 1, &count));) {
        if (!count) return true;
        for (size_t number = (size_t)run.start; number < run.end; number++) {
            const size_t other = first_of_kin(files, number);
            if (first != SIZE_MAX)
                files[other > first ? other : first].kin = (size_t)smaller(first, other);
            first = (size_t)smaller(first, other);
        }
    }
    return false;
}

static bool warn_of_strangers(hyb_sorter *sharing, bed_file *files, size_t count, namings *n) {
    const char *sequence = NULL;
    do {
        if (!sorts(hyb_sorter_next_key(sharing, &sequence)) ||
            (sequence && !link_files(sharing, files)))
            return false;
    } while (sequence);
    const bed_file *first = NULL;
    for (size_t i = 0; i < count; i++) {
        if (files[i].kin != i || !files[i].example[0]) continue;
        if (!first) {
            first = &files[i];
            continue;
        }
        warn("%s and %s share no sequence name: one has \"%s\", and the other \"%s\"", first->path,
             files[i].path, first->example, files[i].example);
        n->count = 0; /* which that has told of */
    }
    return true;
}

bool group_bed_files(groups *all, char *const *paths, size_t count, bed_rules rules) {
    namings n = {0};
    bed_file *const files = allocate_or_report(count, sizeof *files);
    /* With sizes, every group has every sequence. */
    const bool compared = files && count > 1 && !all->sizes.file;
    hyb_sorter *sharing = NULL;
    bool read =
        files && (!compared || sorts(hyb_sorter_create(all->directory, &sharing, &library_error)));
    for (size_t i = 0; read && i < count; i++) read = name_file(all, paths[i], &files[i]);
    for (size_t i = 0; read && i < count; i++) {
        files[i].kin = i;
        read = read_file(&(reading){all, &n, sharing, &files[i], i, {"", 0}, 0}, rules);
    }
    read = read && (!sharing || warn_of_strangers(sharing, files, count, &n));
    if (read && n.count == 2 && !all->sizes.file)
        warn("%s has \"%s\" and %s has \"%s\": with another prefix, a name is another sequence",
             n.first[0].path, n.first[0].name, n.first[1].path, n.first[1].name);
    hyb_sorter_free(sharing);
    free(files);
    return read;
}
