/* Numbers distinct keys from 0, in the order in which they come. */
#ifndef HYB_CLI_INPUT_DICTIONARY_H
#define HYB_CLI_INPUT_DICTIONARY_H

#include "cli/input/number.h"

#define NO_KEY UINT32_MAX

/* Zero it. */
typedef struct {
    uint32_t count;
    uint32_t room;   /* for keys; a power of two */
    uint32_t *slots; /* twice as many, each a key's number plus 1, or 0 */
    size_t *starts;  /* of each key in the text, and then the end of the last */
    char *text;
    size_t text_size, text_room;
} dictionary;

/* The key's number, or NO_KEY. */
uint32_t dictionary_find(const dictionary *d, field key);

/* Gives the next number to a key that is absent. */
bool dictionary_add(dictionary *d, field key);

/* Valid until the next addition. */
static inline field dictionary_key(const dictionary *d, uint32_t number) {
    return (field){d->text + d->starts[number], d->starts[number + 1] - d->starts[number]};
}

/* Forgets the keys, and keeps the memory. */
void dictionary_clear(dictionary *d);

void dictionary_free(dictionary *d);

#endif
