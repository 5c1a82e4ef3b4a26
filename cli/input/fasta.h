/* FASTA: records of a line that starts with ">", and a sequence over any number of lines. */
#ifndef HYB_CLI_INPUT_FASTA_H
#define HYB_CLI_INPUT_FASTA_H

#include "cli/input/text.h"

/* "FASTA" or "FASTQ" if the input starts like one, or NULL. Consumes nothing. */
const char *sequence_format_of(input *in);

/* Hands over the sequences in upper case, in pieces, with a line feed between records. */
bool read_fasta(input *in, bool (*take)(void *context, const uint8_t *bytes, size_t size),
                void *context);

#endif
