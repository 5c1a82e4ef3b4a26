#include "format/sections.h"

#include "format/error.h"
#include "format/hybrid.h"
#include "format/search.h"
#include "format/sparse.h"
#include "format/tree.h"

typedef struct {
    bool needed;
    uint64_t least, most;
} size_rule;

static size_rule exactly(uint64_t size) { return (size_rule){true, size, size}; }
static size_rule at_least(uint64_t size) { return (size_rule){true, size, UINT64_MAX}; }

/* Each of these fills in the rules of its sections, or says what is wrong with the header. */

static const char *hybrid_rules(const hyb_header *header, size_rule *rules) {
    if (header->length > MAX_HYBRID_LENGTH) return "too long for the hybrid form";
    if (header->superblock_shift < MIN_SUPERBLOCK_SHIFT ||
        header->superblock_shift > MAX_SUPERBLOCK_SHIFT)
        return "impossible superblock size";
    for (uint32_t bit = 0; bit < 2; bit++) {
        if (header->sample_shift[bit] > MAX_SAMPLE_SHIFT) return "impossible sampling interval";
        rules[SECTION_SELECT0 + bit] =
            exactly(select_table_bytes(header_count(header, bit), header->sample_shift[bit]));
    }
    rules[SECTION_PAYLOAD] = at_least(PAYLOAD_SLACK);
    rules[SECTION_SUPERBLOCKS] =
        exactly(superblock_table_bytes(header->length, header->superblock_shift));
    rules[SECTION_HYPERBLOCKS] = exactly(hyperblock_count(header->length) * HYPERBLOCK_BYTES);
    return NULL;
}

static const char *sparse_rules(const hyb_header *header, size_rule *rules) {
    const bool runs = header->form == FORM_RUNS;
    const uint64_t stored = header_count(header, header->form != FORM_ZERO_POSITIONS);
    if (runs ? header->values > stored || (stored && !header->values) : header->values != stored)
        return "the number of values disagrees with the number of ones";
    const uint64_t lists = chunk_count(header->values) * lists_per_chunk(runs);
    rules[SECTION_DIRECTORY] = exactly(lists * LIST_ENTRY_BYTES);
    rules[SECTION_LISTS] = at_least(lists * UPPER_BYTES + LISTS_SLACK);
    return NULL;
}

static const char *index_rules(const hyb_header *header, size_rule *rules) {
    if (header->length > HYB_MAX_LENGTH) return "longer than 2^63 bits";
    if (header->ones > header->length) return "more ones than bits";
    if (header->kind == HYB_KIND_PLCP &&
        (header->ones == 0 || header->length - header->ones != header->ones))
        return "a PLCP index has one zero for each one, and at least one";
    if (kind_has_tree(header->kind))
        rules[SECTION_SYMBOLS] = (size_rule){true, symbols_bytes(0), symbols_bytes(ALPHABET)};
    return header->form == FORM_HYBRID ? hybrid_rules(header, rules) : sparse_rules(header, rules);
}

static bool has_fields_of_a_bitvector(const hyb_header *header) {
    return header->ones || header->form || header->superblock_shift || header->sample_shift[0] ||
           header->sample_shift[1];
}

static const char *search_rules(const hyb_header *header, size_rule *rules) {
    const hyb_section *const shards = hyb_header_section(header, SECTION_SHARDS);
    if (has_fields_of_a_bitvector(header))
        return "a search index has the fields of a bitvector set";
    if (header->length > HYB_MAX_LENGTH) return "longer than 2^63 bytes";
    rules[SECTION_PARTS] = at_least(0);
    rules[SECTION_SHARDS] = exactly(shards ? shards->size - shards->size % SHARD_ROW_BYTES : 0);
    return NULL;
}

static const char *archive_rules(const hyb_header *header, size_rule *rules) {
    if (has_fields_of_a_bitvector(header)) return "an archive has the fields of an index set";
    if (header->length > header->size) return "more members than bytes";
    rules[SECTION_MEMBERS] = rules[SECTION_RECORDS] = at_least(0);
    rules[SECTION_NAME_TABLE] = exactly((header->length + 1) * NAME_TABLE_ENTRY_BYTES);
    return NULL;
}

hyb_status hyb_sections_check(const hyb_header *header, const char *name, hyb_error *error) {
    for (uint32_t i = 0; i < header->section_count; i++) {
        const uint8_t id = header->sections[i].id;
        if (id && !hyb_section_is_known(id) && id < SECTION_FIRST_IGNORABLE)
            return FAIL(error, HYB_ERROR_UNSUPPORTED, name, "section type %d needs a newer hybmap",
                        id);
    }
    size_rule rules[SECTION_TYPES] = {0};
    const char *const fault = header->kind == KIND_ARCHIVE      ? archive_rules(header, rules)
                              : header->kind == HYB_KIND_SEARCH ? search_rules(header, rules)
                                                                : index_rules(header, rules);
    if (fault) return FAIL_DAMAGED(error, name, "header: %s", fault);
    if (checksum_section(header)->id != SECTION_CHECKSUMS)
        return FAIL_DAMAGED(error, name, "header: the last section is not the checksums");
    rules[SECTION_CHECKSUMS] = exactly(checksum_table_bytes(checksum_section(header)->offset));

    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        if (section->id >= SECTION_FIRST_IGNORABLE) continue;
        size_rule *const rule = &rules[section->id];
        if (!rule->needed || section->size < rule->least || section->size > rule->most)
            return FAIL_DAMAGED(error, name, "%s, offset %" PRIu64 ": %s",
                                hyb_section_name(section->id), section->offset,
                                rule->needed ? "wrong size" : "does not belong here");
        rule->needed = false;
    }
    for (size_t id = 0; id < COUNT_OF(rules); id++)
        if (rules[id].needed)
            return FAIL_DAMAGED(error, name, "header: no section for the %s",
                                hyb_section_name((uint8_t)id));
    return HYB_OK;
}
