#include "cli/input/genome.h"

#include <strings.h>

#include "util/dictionary.h"

#define NO_COLUMN SIZE_MAX
#define DIGITS "0123456789"

const genome_format vcf_format = {"VCF", 0, 1, 1}, sam_format = {"SAM", 2, 3, 3};
static const genome_format gff_format = {"GFF", 0, 3, 4},
                           picard_format = {"an interval list", 0, 1, 2};

/* ---- Formats ---- */

static bool is_made_of(const row *r, size_t column, const char *characters) {
    const field cell = column < r->count ? r->cells[column] : text_field("");
    for (size_t i = 0; i < cell.size; i++)
        if (!strchr(characters, cell.start[i])) return false;
    return cell.size != 0;
}

bool has_alleles(const row *r) {
    return r->count >= 8 && is_made_of(r, 3, "ACGTN") && is_made_of(r, 4, "ACGTN,*");
}

/* GTF has no preamble, samtools and bcftools can leave theirs out, and Picard's lists borrow SAM's.
 */
static const genome_format *format_of_row(const row *r, const genome_format *declared) {
    if (declared == &sam_format) return is_made_of(r, 3, DIGITS) ? &sam_format : &picard_format;
    if (declared || r->count < 8) return declared;
    if (is_made_of(r, 3, DIGITS) && is_made_of(r, 4, DIGITS) && r->cells[6].size == 1 &&
        is_made_of(r, 6, "+-.?") && r->cells[7].size == 1 && is_made_of(r, 7, "012.") &&
        !is_made_of(r, 2, DIGITS))
        return &gff_format;
    if (!is_made_of(r, 1, DIGITS)) return NULL;
    if (is_made_of(r, 3, DIGITS) && is_made_of(r, 5, DIGITS "MIDNSHP=X*") &&
        !is_made_of(r, 5, DIGITS) && is_made_of(r, 9, "ACGTN*"))
        return &sam_format;
    return !is_made_of(r, 2, DIGITS) && is_made_of(r, 3, "ACGTN") && is_made_of(r, 5, DIGITS ".")
               ? &vcf_format
               : NULL;
}

static const genome_format *format_declared_by(const row *r) {
    if (has_prefix(r->text, "##gff-version")) return &gff_format;
    if (has_prefix(r->text, "##fileformat=VCF") || has_prefix(r->text, "#CHROM\tPOS\tID\tREF"))
        return &vcf_format;
    return r->count > 1 && IS_ONE_OF(r->cells[0], "@HD", "@SQ", "@RG", "@PG", "@CO") ? &sam_format
                                                                                     : NULL;
}

void find_genome_format(table *t) {
    const dialect tabs = dialect_of("\t", 0, true);
    text_place start = t->text.at;
    while (t->text.end < MOST_LOOK_AHEAD && read_row(&t->text, &tabs, &t->row)) {
        const row *const r = &t->row;
        const genome_format *const declared = format_declared_by(r);
        if (!t->text.is_pinned) start = r->place;
        if (declared) t->format = declared;
        if (!t->text.is_pinned && t->format &&
            (declared == &sam_format || has_prefix(r->text, "##"))) {
            start = t->text.at;
            continue;
        }
        t->text.is_pinned = true;
        if (!r->width || starts_comment(r->text) || is_browser_line(r->text)) continue;
        t->format = format_of_row(r, t->format);
        break;
    }
    if (t->text.is_pinned) t->text.at = start;
}

bool ends_genome_table(const table *t) {
    return t->format == &gff_format &&
           (has_prefix(t->row.text, "##FASTA") || has_prefix(t->row.text, ">"));
}

static bool is_chosen(const table *t, size_t column) {
    return column == t->layout.columns[0] || column == t->layout.columns[t->rules->count - 1];
}

bool counts_from_one(const table *t) {
    return t->format && !rows_are_numbered(&t->rules->numbers) &&
           (is_chosen(t, t->format->start) || is_chosen(t, t->format->end));
}

/* A sequence may be named track, but then a number follows. */
bool is_browser_line(field line) {
    if (!line.size || (*line.start != 't' && *line.start != 'b') ||
        (!take_prefix(&line, "track") && !take_prefix(&line, "browser")))
        return false;
    return !line.size ||
           (is_blank(*line.start) && (!trim(line).size || !is_digit(*trim(line).start)));
}

/* ---- Sequences ---- */

static bool is_sequence_heading(field f) {
    return IS_ONE_OF(uncommented(f), "chr", "chrom", "chromosome", "chromosome_name", "chr_name",
                     "contig", "scaffold", "seqid", "seq_id", "seqname", "seqnames", "genoName",
                     "rname", "chr_id", "chromosome name", "chromosome/scaffold name");
}

/* chr7, chrX, chrIV and scaffold_12, but not Chris or chrome. */
static bool is_sequence_name(field f) {
    static const char *const prefixes[] = {"chr", "chromosome", "contig", "ctg", "scaffold",
                                           "NC_", "NW_",        "NT_",    "NZ_"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        const size_t size = strlen(prefixes[i]);
        if (f.size > size && strncasecmp(f.start, prefixes[i], size) == 0 &&
            strchr(DIGITS "_XYZWMIVU", f.start[size]) &&
            (f.size < size + 4 || !is_letter(f.start[size + 3]) || strchr("UI", f.start[size])))
            return true;
    }
    return false;
}

static size_t find_column(const table *t, const row *r, bool (*matches)(field f)) {
    for (size_t column = 0; column < r->count; column++)
        if (!is_chosen(t, column) && matches(r->cells[column])) return column;
    return NO_COLUMN;
}

/* By its name, or by its shape. Rows that start with words such as "backup" or "Ann" are not BED.
 */
static bool is_bed(const table *t) {
    const char *const extension = strstr(t->text.in->name, ".bed");
    const field first = t->row.cells[0];
    size_t plain = first.size > 2 && is_letter(*first.start);
    while (plain && plain < first.size &&
           strchr("abcdefghijklmnopqrstuvwxyz -_", first.start[plain]))
        plain++;
    return (extension && (!extension[4] || strchr(".G", extension[4]))) ||
           (!t->layout.has_header && is_blank(t->layout.delimiter) && t->rules->count == 2 &&
            t->layout.columns[0] == 1 && t->layout.columns[1] == 2 && plain < first.size);
}

static size_t sequence_column(const table *t) {
    if (t->format && !is_chosen(t, t->format->sequence)) return t->format->sequence;
    size_t column = find_column(t, &t->header, is_sequence_heading);
    if (column == NO_COLUMN && !is_chosen(t, 0) && is_bed(t)) column = 0;
    if (column == NO_COLUMN) column = find_column(t, &t->row, is_sequence_name);
    return column == NO_COLUMN && t->rules->sequence ? 0 : column;
}

bool keeps_sequence(sequence_filter *f, table *t) {
    const char *const wanted = t->rules->sequence;
    if (!f->started)
        f->column = wanted && strcmp(wanted, "*") == 0 ? NO_COLUMN : sequence_column(t);
    const field name = f->column < t->row.count ? t->row.cells[f->column] : text_field("");
    if (!f->started) {
        snprintf(f->first, sizeof f->first, "%.*s", SHOWN(name));
        f->first_digest = digest_of(name);
        f->started = true;
    }
    const bool kept =
        f->column == NO_COLUMN ||
        (wanted ? same_field(name, text_field(wanted))
                : rows_are_numbered(&t->rules->numbers) || digest_of(name) == f->first_digest ||
                      fail_in_row(t,
                                  "\"%.*s\" follows \"%s\", and one index would merge these "
                                  "chromosomes; choose one with "
                                  "--sequence NAME, or merge them with --sequence '*'",
                                  SHOWN(name), f->first));
    f->any_kept |= kept;
    return kept;
}

bool has_found_sequence(const sequence_filter *f, const table *t) {
    return !f->started || f->any_kept ||
           fail("%s: no row has the sequence \"%s\" in column %zu; the first has \"%s\"",
                t->text.in->name, t->rules->sequence, f->column + 1, f->first);
}
