#include <stdlib.h>

#include "cli/groups/groups.h"

typedef struct {
    const groups *all;
    group *group;
    field sequence;                  /* of the record before, in the group's name */
    uint64_t size;                   /* of that */
    char example[2][sizeof "chr22"]; /* the first chromosome that is named as 1, and as chr1 */
} reading;

static field without_suffix(field name, const char *const *suffixes) {
    for (size_t size = 1; size <= name.size; size++)
        if (is_one_of(after(name, name.size - size), suffixes))
            return (field){name.start, name.size - size};
    return name;
}

static bool name_file(groups *all, const char *path, group *added) {
    if (all->name || strcmp(path, "-") == 0)
        return groups_add(all, text_field(all->name ? all->name : "stdin"), path, added);
    const char *const slash = strrchr(path, '/');
    field name = text_field(slash ? slash + 1 : path);
    name = without_suffix(name, (const char *[]){".gz", ".bgz", ".bgzf", ".zst", ".zstd", NULL});
    name = without_suffix(name, (const char *[]){".bed", NULL});
    return name.size ? groups_add(all, name, path, added)
                     : fail("%s: its file name gives no name for the indexes", path);
}

/* A file that names chromosomes both as chr1 and as 1 was most likely joined from two sources. */
static bool check_naming(reading *r, const bed_record *record) {
    field name = record->sequence;
    const bool has_chr = take_prefix(&name, "chr");
    if (!name.size || name.size > 2 ||
        (leading_digits(name.start, name.size, &(uint64_t){0}) < name.size &&
         !IS_ONE_OF(name, "X", "Y")))
        return true;
    if (!*r->example[has_chr])
        memcpy(r->example[has_chr], record->sequence.start, record->sequence.size);
    return !*r->example[!has_chr] ||
           fail_at_line(record->text, record->line,
                        "has \"%s\", but an earlier line has \"%s\", so the names mix two styles; "
                        "use one style, or list both in --sizes",
                        r->example[has_chr], r->example[!has_chr]);
}

static bool enter_sequence(reading *r, const bed_record *record) {
    const sequence_sizes *const sizes = &r->all->sizes;
    const field sequence = record->sequence;
    group *const g = r->group;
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
    if (!sizes->file && !check_naming(r, record)) return false;
    r->sequence = (field){g->name + g->prefix_size, sequence.size};
    return groups_choose(r->all, g, sequence);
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
    return succeeds(
        hyb_sorter_add(r->all->rows, r->group->name, &(hyb_run){start, end}, 1, &library_error));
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
static bool read_file(reading *r, const char *path, bed_rules rules) {
    input *const in = input_open_text(path);
    const bool read = in && read_bed(in, rules, take_interval, r);
    input_close(in);
    if (!read) return false;
    if (!r->sequence.size) warn("%s: holds no intervals", path);
    return r->all->sizes.file ? add_every_sequence(r->all, r->group)
                              : r->sequence.size || groups_choose(r->all, r->group, r->sequence);
}

bool group_bed_files(groups *all, char *const *paths, size_t count, bed_rules rules) {
    group *const named = allocate_or_report(count, sizeof *named);
    bool read = named != NULL;
    for (size_t i = 0; read && i < count; i++) read = name_file(all, paths[i], &named[i]);
    for (size_t i = 0; read && i < count; i++)
        read = read_file(&(reading){all, &named[i], .sequence = {"", 0}}, paths[i], rules);
    free(named);
    return read;
}
