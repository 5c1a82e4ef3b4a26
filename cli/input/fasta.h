/* FASTA: records of a line that starts with ">", and a sequence over any number of lines. */
#ifndef HYB_CLI_INPUT_FASTA_H
#define HYB_CLI_INPUT_FASTA_H

#include "cli/input/text.h"

/* "FASTA" or "FASTQ" if the input starts like one, or NULL. Consumes nothing. */
const char *sequence_format_of(input *in);

/* Takes a piece of a document. The first has the document's name, and the others NULL. */
typedef bool piece_taker(void *context, const char *name, const uint8_t *bytes, size_t size);

/* Hands over the sequences in upper case. A name is a header up to its first space, and is cut one
 * byte past the longest that a document may have. */
bool read_fasta(input *in, piece_taker *take, void *context, bool *had_lower_case);

#endif
