/* What sets the tables of genomics apart: each row lies on a sequence, such as a chromosome, and
 * some formats count from 1. */
#ifndef HYB_CLI_INPUT_GENOME_H
#define HYB_CLI_INPUT_GENOME_H

#include "cli/input/row.h"

enum { NO_COLUMN = ROW_ROOM + 1, SEQUENCE_ROOM = 256 };

typedef struct one_based_format one_based_format;

/* Zero it, and set `wanted`. */
typedef struct {
    const char *wanted;             /* the one sequence to keep, or NULL for all */
    const one_based_format *format; /* NULL unless the table is known to count from 1 */
    size_t column;                  /* of the sequences' names, or NO_COLUMN */
    char first[SEQUENCE_ROOM];
    size_t first_size;
    bool started, warned, any_kept;
} genome_table;

/* Takes each line above the first row. True for one of SAM's header, which may have thousands. */
bool genome_note_preamble(genome_table *g, field line);

/* Picard's interval lists count as SAM. */
bool genome_is_sam(const genome_table *g);

/* The format that counts from 1, if the preamble or the first row shows one; or else NULL. */
const char *genome_format_name(const genome_table *g, field row);

/* `names` is the header, and is empty if there is none. */
void genome_start(genome_table *g, const text_reader *text, const table_shape *shape, field names,
                  table_row first);

/* Whether a row is wanted. Warns at the first whose sequence would be merged with another. */
bool genome_keeps(genome_table *g, const text_reader *text, const table_shape *shape,
                  table_row row);

/* Whether a line ends the table: GFF may have sequences after it. */
bool genome_ends_at(const genome_table *g, table_row row);

void genome_finish(const genome_table *g, const text_reader *text);

#endif
