/* What sets the tables of genomics apart: each row lies on a sequence, such as a chromosome, and
 * some formats count from 1. */
#ifndef HYB_CLI_INPUT_GENOME_H
#define HYB_CLI_INPUT_GENOME_H

#include "cli/input/table.h"

/* A format of tabs that counts from 1 and includes each end. */
typedef struct genome_format {
    const char *name;
    size_t sequence, start, end; /* columns, from 0 */
} genome_format;

extern const genome_format vcf_format, sam_format;

/* Sets the table's format if its preamble declares one, or if its first row has one's fields. It
 * passes over the preamble, but not over VCF's header. */
void find_genome_format(table *t);

/* Whether the current row is where the sequences at the end of a GFF file start. */
bool ends_genome_table(const table *t);

/* Whether a chosen column is a coordinate of such a format. */
bool counts_from_one(const table *t);

/* Whether a line of a BED file is a track or browser line. */
bool is_browser_line(field line);

/* Whether a row has VCF's alleles in its fourth and fifth fields. */
bool has_alleles(const row *r);

/* One index must not mix the rows of several sequences. Zero it. */
typedef struct {
    bool started, any_kept;
    size_t column; /* of the sequences' names, or SIZE_MAX */
    char first[64];
    uint64_t first_digest;
} sequence_filter;

/* Whether the current row is wanted. Ends the table at one that would be merged with another. */
bool keeps_sequence(sequence_filter *f, table *t);

/* After the last row: fails if --sequence has matched none. */
bool has_found_sequence(const sequence_filter *f, const table *t);

#endif
