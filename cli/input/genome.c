#include "cli/input/genome.h"

#include <strings.h>

struct one_based_format {
    const char *name;
    size_t sequence, start, end; /* columns, from 0 */
};

static const one_based_format gff = {"GFF or GTF", 0, 3, 4}, vcf = {"VCF", 0, 1, 1},
                              sam = {"SAM", 2, 3, 3}, intervals = {"an interval list", 0, 1, 2};

static bool starts_with(field f, const char *prefix) {
    return f.size >= strlen(prefix) && strncasecmp(f.start, prefix, strlen(prefix)) == 0;
}

static bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }

bool genome_note_preamble(genome_table *g, field line) {
    if (starts_with(line, "##gff-version")) g->format = &gff;
    if (starts_with(line, "##fileformat=VCF") || starts_with(line, "#CHROM\tPOS\tID\tREF"))
        g->format = &vcf;
    if (starts_with(line, "@HD\t") || starts_with(line, "@SQ\t") || starts_with(line, "@RG\tID:") ||
        starts_with(line, "@PG\tID:"))
        g->format = &sam;
    return g->format == &sam && line.size > 3 && line.start[0] == '@' &&
           is_capital(line.start[1]) && is_capital(line.start[2]) && line.start[3] == '\t';
}

bool genome_is_sam(const genome_table *g) { return g->format == &sam || g->format == &intervals; }

bool genome_ends_at(const genome_table *g, table_row row) {
    return g->format && (row.comment ? is_one_of(trim(row.text), (const char *[]){"##FASTA"}, 1)
                                     : g->format == &gff && starts_with(row.text, ">"));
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
        "chr",      "chrom",   "chromosome",      "chromosome_name",
        "chr_name", "contig",  "scaffold",        "seqid",
        "seq_id",   "seqname", "seqnames",        "genoName",
        "rname",    "chr_id",  "chromosome name", "chromosome/scaffold name"};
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

static bool is_made_of(field f, const char *characters) {
    for (size_t i = 0; i < f.size; i++)
        if (!f.start[i] || !strchr(characters, f.start[i])) return false;
    return f.size != 0;
}

static bool has_digits_at(const table_shape *shape, field row, size_t column) {
    return is_made_of(cell_at(shape, row, column), "0123456789");
}

static bool is_gff_row(const table_shape *shape, field row) {
    const field strand = cell_at(shape, row, 6), phase = cell_at(shape, row, 7);
    return strand.size == 1 && is_made_of(strand, "+-.?") && phase.size == 1 &&
           is_made_of(phase, "012.") && is_meant_as_number(cell_at(shape, row, 3)) &&
           is_meant_as_number(cell_at(shape, row, 4));
}

static bool is_vcf_row(const table_shape *shape, field row) {
    return has_digits_at(shape, row, 1) && !has_digits_at(shape, row, 2) &&
           is_made_of(cell_at(shape, row, 3), "ACGTN") &&
           is_made_of(cell_at(shape, row, 5), "0123456789.") && cell_at(shape, row, 7).size;
}

static bool is_sam_row(const table_shape *shape, field row) {
    return has_digits_at(shape, row, 1) && has_digits_at(shape, row, 3) &&
           is_made_of(cell_at(shape, row, 5), "0123456789MIDNSHP=X*") &&
           !has_digits_at(shape, row, 5) && is_made_of(cell_at(shape, row, 9), "ACGTN*");
}

/* samtools and bcftools print rows without their preamble, and Picard's lists borrow SAM's. */
static const one_based_format *format_of(const table_shape *shape, field row,
                                         const one_based_format *by_preamble) {
    if (is_gff_row(shape, row)) return &gff;
    if (by_preamble == &sam) return has_digits_at(shape, row, 3) ? &sam : &intervals;
    if (by_preamble || shape->style.delimiter != '\t') return by_preamble;
    if (is_sam_row(shape, row)) return &sam;
    return is_vcf_row(shape, row) ? &vcf : NULL;
}

/* An ID may be a number, which makes the row pass for BED. Two alleles then give it away. */
const char *genome_format_name(const genome_table *g, field row) {
    const table_shape tabs = {.style = {'\t', false}};
    const bool has_alleles = is_made_of(cell_at(&tabs, row, 3), "ACGTN") &&
                             is_made_of(cell_at(&tabs, row, 4), "ACGTN,*") &&
                             cell_at(&tabs, row, 7).size;
    const one_based_format *const format =
        has_alleles && !g->format ? &vcf : format_of(&tabs, row, g->format);
    return format ? format->name : NULL;
}

/* Such as "backup" or "Ann". A sequence's name has digits or more capitals, or is very short. */
static bool is_plain_word(field f) {
    return f.size > 2 && is_letter((uint8_t)f.start[0]) &&
           is_made_of((field){f.start + 1, f.size - 1}, "abcdefghijklmnopqrstuvwxyz -_");
}

static bool is_bed(const table_shape *shape, field names, field first, const char *file) {
    const char *const extension = strstr(file, ".bed");
    if (extension && (!extension[4] || extension[4] == '.' || extension[4] == 'G')) return true;
    return !names.size && strchr("\t ", shape->style.delimiter) && shape->count == 2 &&
           shape->columns[0] == 1 && shape->columns[1] == 2 &&
           !is_plain_word(cell_at(shape, first, 0));
}

void genome_start(genome_table *g, const text_reader *text, const table_shape *shape, field names,
                  table_row first) {
    const one_based_format *const format = format_of(shape, first.text, g->format);
    g->format = format;
    if (format && (is_chosen(shape, format->start) || is_chosen(shape, format->end)) &&
        shape->numbers->one_based == UNSTATED)
        warn("%s: looks like %s, which counts from 1%s; give --one-based, or --zero-based to take "
             "its numbers as they are",
             text->in->name, format->name, shape->count == 2 ? " and includes each end" : "");

    g->column = format && !is_chosen(shape, format->sequence)
                    ? format->sequence
                    : find_column(shape, names, is_sequence_heading);
    if (g->column == NO_COLUMN && !is_chosen(shape, 0) &&
        is_bed(shape, names, first.text, text->in->name))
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
