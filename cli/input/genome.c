#include "cli/input/genome.h"

#include <strings.h>

static bool starts_with(field f, const char *prefix) {
    return f.size >= strlen(prefix) && strncasecmp(f.start, prefix, strlen(prefix)) == 0;
}

void genome_note_preamble(genome_table *g, field line) {
    if (starts_with(line, "##gff-version")) g->one_based_format = "GFF";
    if (starts_with(line, "##fileformat=VCF") || starts_with(line, "#CHROM\tPOS\tID\tREF"))
        g->one_based_format = "VCF";
    if (starts_with(line, "@HD\t") || starts_with(line, "@SQ\t")) g->one_based_format = "SAM";
}

bool genome_ends_at(field comment) {
    return is_one_of(trim(comment), (const char *[]){"##FASTA"}, 1);
}

static field cell_at(const table_shape *shape, field row, size_t column) {
    splitter s = {row, shape->style, false};
    field f = {"", 0};
    for (size_t i = 0; i <= column; i++)
        if (!split(&s, &f)) return (field){"", 0};
    return f;
}

static bool is_sequence_heading(field f) {
    static const char *const headings[] = {
        "chr",   "chrom",  "chromosome", "chromosome_name", "chr_name", "contig", "scaffold",
        "seqid", "seq_id", "seqname",    "seqnames",        "genoName", "rname"};
    return is_one_of(f, headings, COUNT_OF(headings));
}

/* chr7, chrX, chrIV and scaffold_12, but not Chris or chrome. */
static bool is_sequence_name(field f) {
    static const char *const prefixes[] = {"chr", "chromosome", "contig", "ctg", "scaffold",
                                           "NC_", "NW_",        "NT_",    "NZ_"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        const size_t size = strlen(prefixes[i]);
        if (f.size > size && starts_with(f, prefixes[i]) && f.start[size] &&
            strchr("0123456789_XYZWMIVU", f.start[size]) &&
            (f.size < size + 4 || !is_letter((uint8_t)f.start[size + 3]) || f.start[size] == 'U' ||
             f.start[size] == 'I'))
            return true;
    }
    return false;
}

static bool is_chosen(const table_shape *shape, size_t column) {
    return column == shape->columns[0] || column == shape->columns[shape->count - 1];
}

static size_t find_column(const table_shape *shape, field row, bool (*matches)(field f)) {
    splitter s = {row, shape->style, false};
    field f;
    for (size_t column = 0; split(&s, &f); column++)
        if (!is_chosen(shape, column) && matches(f)) return column;
    return NO_COLUMN;
}

static bool is_gff_row(const table_shape *shape, field row) {
    const field strand = cell_at(shape, row, 6), phase = cell_at(shape, row, 7);
    return strand.size == 1 && strchr("+-.?", strand.start[0]) && phase.size == 1 &&
           strchr("012.", phase.start[0]) && is_meant_as_number(cell_at(shape, row, 3)) &&
           is_meant_as_number(cell_at(shape, row, 4));
}

static bool is_bed(const table_shape *shape, field names, const char *file) {
    const char *const extension = strstr(file, ".bed");
    if (extension && (!extension[4] || extension[4] == '.' || extension[4] == 'G')) return true;
    return !names.size && strchr("\t ", shape->style.delimiter) && shape->count == 2 &&
           shape->columns[0] == 1 && shape->columns[1] == 2;
}

void genome_start(genome_table *g, const text_reader *text, const table_shape *shape, field names,
                  table_row first) {
    if (is_gff_row(shape, first.text)) g->one_based_format = "GFF or GTF";
    const char *const format = g->one_based_format;
    const bool sam = format && format[0] == 'S', vcf = format && format[0] == 'V';
    if (format &&
        (vcf ? is_chosen(shape, 1) : is_chosen(shape, 3) || (!sam && is_chosen(shape, 4))) &&
        shape->numbers->one_based == UNSTATED)
        warn("%s: looks like %s, which counts from 1%s; give --one-based, or --zero-based to take "
             "its numbers as they are",
             text->in->name, format, shape->count == 2 ? " and includes each end" : "");

    g->column = sam ? 2 : find_column(shape, names, is_sequence_heading);
    if (g->column == NO_COLUMN && !is_chosen(shape, 0) &&
        (format || is_bed(shape, names, text->in->name)))
        g->column = 0;
    if (g->column == NO_COLUMN) g->column = find_column(shape, first.text, is_sequence_name);
    if (g->column == NO_COLUMN && g->wanted) g->column = 0;
    const field name =
        g->column == NO_COLUMN ? text_field("") : cell_at(shape, first.text, g->column);
    g->first_size = (size_t)smaller(name.size, SEQUENCE_ROOM);
    memcpy(g->first, name.start, g->first_size);
    g->started = true;
}

bool genome_keeps(genome_table *g, const text_reader *text, const table_shape *shape,
                  table_row row) {
    if (g->column == NO_COLUMN || g->warned) return true;
    const field name = cell_at(shape, row.text, g->column), first = {g->first, g->first_size};
    if (g->wanted) {
        const bool kept = same_field(name, text_field(g->wanted));
        g->any_kept |= kept;
        return kept;
    }
    /* The rows of a mask keep their own places. */
    g->warned = shape->numbers->meaning == VALUES_POSITIONS &&
                !same_field((field){name.start, (size_t)smaller(name.size, SEQUENCE_ROOM)}, first);
    if (g->warned)
        warn("%s: line %" PRIu64
             ": \"%.*s\" follows \"%.*s\", and all chromosomes are merged into one "
             "index; choose one with --sequence NAME",
             text->in->name, row.line, SHOWN(name), SHOWN(first));
    return true;
}

void genome_finish(const genome_table *g, const text_reader *text) {
    if (g->wanted && g->started && !g->any_kept)
        warn("%s: no row has \"%s\" in column %zu; the first has \"%.*s\"", text->in->name,
             g->wanted, g->column + 1, SHOWN(((field){g->first, g->first_size})));
}
