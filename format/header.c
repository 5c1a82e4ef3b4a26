#include "format/header.h"

#include "format/error.h"
#include "format/hybrid.h"
#include "format/search.h"
#include "format/tree.h"

/* ---- Which sections each kind and form has, and how large they are ---- */

typedef struct {
    uint32_t needed; /* a bit for each type of section; only those have sizes */
    struct {
        uint64_t least, most;
    } sizes[SECTION_TYPES];
} size_rules;

static void need(size_rules *rules, uint32_t id, uint64_t least, uint64_t most) {
    rules->needed |= UINT32_C(1) << id;
    rules->sizes[id].least = least;
    rules->sizes[id].most = most;
}

static void need_exactly(size_rules *rules, uint32_t id, uint64_t size) {
    need(rules, id, size, size);
}
static void need_at_least(size_rules *rules, uint32_t id, uint64_t size) {
    need(rules, id, size, UINT64_MAX);
}

/* Fills in the rules of its sections, or says what is wrong with the header. */
typedef const char *header_rules(const hyb_header *header, size_rules *rules);

static const char *hybrid_rules(const hyb_header *header, size_rules *rules) {
    if (header->length > MAX_HYBRID_LENGTH) return "too long for the hybrid form";
    if (header->superblock_shift < MIN_SUPERBLOCK_SHIFT ||
        header->superblock_shift > MAX_SUPERBLOCK_SHIFT)
        return "impossible superblock size";
    for (uint32_t bit = 0; bit < 2; bit++) {
        if (header->sample_shift[bit] > MAX_SAMPLE_SHIFT) return "impossible sampling interval";
        need_exactly(rules, SECTION_SELECT0 + bit,
                     select_table_bytes(header_count(header, bit), header->sample_shift[bit]));
    }
    need_at_least(rules, SECTION_PAYLOAD, PAYLOAD_SLACK);
    need_exactly(rules, SECTION_SUPERBLOCKS,
                 superblock_table_bytes(header->length, header->superblock_shift));
    need_exactly(rules, SECTION_HYPERBLOCKS, hyperblock_count(header->length) * HYPERBLOCK_BYTES);
    return NULL;
}

static const char *samples_fault(const hyb_header *header) {
    if (!can_sample(chunk_count(header->values))) return "too few or too many chunks for samples";
    uint64_t size = 0, found = 0;
    for (chunk_order order = 0; order < searched_orders(header->form == FORM_RUNS); order++)
        size += header_samples(header, order).count * CHUNK_SAMPLE_BYTES;
    for (uint32_t i = 0; i < header->section_count; i++)
        found += header->sections[i].id == SECTION_CHUNK_SAMPLES;
    return found == 1 && hyb_header_section(header, SECTION_CHUNK_SAMPLES)->size == size
               ? NULL
               : "the chunk samples are missing, repeated or of the wrong size";
}

static const char *sparse_rules(const hyb_header *header, size_rules *rules) {
    const bool runs = header->form == FORM_RUNS;
    const uint64_t stored = header_count(header, header->form != FORM_ZERO_POSITIONS);
    if (runs ? header->values > stored || (stored && !header->values) : header->values != stored)
        return "the number of values disagrees with the number of ones";
    const uint64_t lists = chunk_count(header->values) * lists_per_chunk(runs);
    need_exactly(rules, SECTION_DIRECTORY, lists * LIST_ENTRY_BYTES);
    need_at_least(rules, SECTION_LISTS, lists * UPPER_BYTES + LISTS_SLACK);
    return header->optional_features & FEATURE_CHUNK_SAMPLES ? samples_fault(header) : NULL;
}

/* ---- The forms. Each keeps eight bytes of parameters in the header ---- */

static bool load_shifts(const uint8_t *parameters, hyb_header *header) {
    header->superblock_shift = parameters[0];
    memcpy(header->sample_shift, parameters + 1, 2);
    return all_zero(parameters + 3, 5);
}

static void store_shifts(const hyb_header *header, uint8_t *parameters) {
    parameters[0] = header->superblock_shift;
    memcpy(parameters + 1, header->sample_shift, 2);
}

static bool load_values(const uint8_t *parameters, hyb_header *header) {
    header->values = load64(parameters);
    return true;
}

static void store_values(const hyb_header *header, uint8_t *parameters) {
    store64(parameters, header->values);
}

static const struct {
    header_rules *rules;
    bool (*load)(const uint8_t *parameters, hyb_header *header); /* false if a spare byte is set */
    void (*store)(const hyb_header *header, uint8_t *parameters);
} forms[FORMS] = {
    [FORM_HYBRID] = {.rules = hybrid_rules, .load = load_shifts, .store = store_shifts},
    [FORM_RUNS] = {.rules = sparse_rules, .load = load_values, .store = store_values},
    [FORM_ZERO_POSITIONS] = {.rules = sparse_rules, .load = load_values, .store = store_values},
    [FORM_ONE_POSITIONS] = {.rules = sparse_rules, .load = load_values, .store = store_values}};

/* ---- The kinds ---- */

static const char *bitvector_rules(const hyb_header *header, size_rules *rules) {
    if (header->length > HYB_MAX_LENGTH) return "longer than 2^63 bits";
    if (header->ones > header->length) return "more ones than bits";
    return forms[header->form].rules(header, rules);
}

static const char *plcp_rules(const hyb_header *header, size_rules *rules) {
    if (header->ones == 0 || header->length - header->ones != header->ones)
        return "a PLCP index has one zero for each one, and at least one";
    return bitvector_rules(header, rules);
}

static const char *tree_rules(const hyb_header *header, size_rules *rules) {
    need(rules, SECTION_SYMBOLS, symbols_bytes(0), symbols_bytes(ALPHABET));
    return bitvector_rules(header, rules);
}

static bool has_fields_of_a_bitvector(const hyb_header *header) {
    return header->ones || header->form || header->superblock_shift || header->sample_shift[0] ||
           header->sample_shift[1];
}

static const char *search_rules(const hyb_header *header, size_rules *rules) {
    const hyb_section *const shards = hyb_header_section(header, SECTION_SHARDS);
    if (has_fields_of_a_bitvector(header))
        return "a search index has the fields of a bitvector set";
    if (header->length > HYB_MAX_LENGTH) return "longer than 2^63 bytes";
    need_at_least(rules, SECTION_PARTS, 0);
    need_exactly(rules, SECTION_SHARDS, shards ? shards->size - shards->size % SHARD_ROW_BYTES : 0);
    return NULL;
}

static const char *array_rules(const hyb_header *header, size_rules *rules) {
    if (header->ones || header->form || header->sample_shift[0] || header->sample_shift[1])
        return "an array has the fields of a bitvector set";
    if (header->width < 1 || header->width > 64) return "an array's width is not from 1 to 64";
    if (header->length > MAX_ARRAY_LENGTH) return "more than 2^50 values";
    need_exactly(rules, SECTION_VALUES, array_bytes(header->length, header->width));
    return NULL;
}

static const char *archive_rules(const hyb_header *header, size_rules *rules) {
    if (has_fields_of_a_bitvector(header)) return "an archive has the fields of an index set";
    if (header->length > header->size) return "more members than bytes";
    need_at_least(rules, SECTION_MEMBERS, 0);
    need_at_least(rules, SECTION_RECORDS, 0);
    need_exactly(rules, SECTION_NAME_TABLE, (header->length + 1) * NAME_TABLE_ENTRY_BYTES);
    return NULL;
}

static const struct {
    const char *name;
    header_rules *rules;
} kinds[UINT8_MAX + 1] = {[HYB_KIND_BITVECTOR] = {.name = "a bitvector", .rules = bitvector_rules},
                          [HYB_KIND_PLCP] = {.name = "a PLCP index", .rules = plcp_rules},
                          [HYB_KIND_WAVELET] = {.name = "a wavelet tree", .rules = tree_rules},
                          [HYB_KIND_BWT] = {.name = "a BWT index", .rules = tree_rules},
                          [HYB_KIND_SEARCH] = {.name = "a search index", .rules = search_rules},
                          [HYB_KIND_ARRAY] = {.name = "an array", .rules = array_rules},
                          [KIND_ARCHIVE] = {.name = "an archive", .rules = archive_rules}};

const char *hyb_kind_name(uint8_t kind) { return kinds[kind].name; }

/* Queries stay in bounds on any bytes because these sizes hold. */
static hyb_status check_sections(const hyb_header *header, const char *name, hyb_error *error) {
    for (uint32_t i = 0; i < header->section_count; i++) {
        const uint8_t id = header->sections[i].id;
        if (id && !hyb_section_is_known(id) && id < SECTION_FIRST_IGNORABLE)
            return FAIL(error, HYB_ERROR_UNSUPPORTED, name, "section type %d needs a newer hybmap",
                        id);
    }
    size_rules rules;
    rules.needed = 0;
    const char *const fault = kinds[header->kind].rules(header, &rules);
    if (fault) return FAIL_DAMAGED(error, name, "header: %s", fault);
    if (checksum_section(header)->id != SECTION_CHECKSUMS)
        return FAIL_DAMAGED(error, name, "header: the last section is not the checksums");
    need_exactly(&rules, SECTION_CHECKSUMS, checksum_table_bytes(checksum_section(header)->offset));

    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        if (section->id >= SECTION_FIRST_IGNORABLE) continue;
        const bool needed = rules.needed >> section->id & 1;
        if (!needed || section->size < rules.sizes[section->id].least ||
            section->size > rules.sizes[section->id].most)
            return FAIL_DAMAGED(error, name, "%s, offset %" PRIu64 ": %s",
                                hyb_section_name(section->id), section->offset,
                                needed ? "wrong size" : "does not belong here");
        rules.needed ^= UINT32_C(1) << section->id;
    }
    if (!rules.needed) return HYB_OK;
    return FAIL_DAMAGED(error, name, "header: no section for the %s",
                        hyb_section_name((uint8_t)lowest_one(rules.needed)));
}

/* ---- The bytes ---- */

static const uint8_t magic[8] = {0x89, 'H', 'Y', 'B', '\r', '\n', 0x1a, '\n'};

enum {
    AT_CHECKSUM = 8,
    AT_VERSION = 12,
    AT_HEADER_SIZE = 14,
    AT_REQUIRED = 16, /* everything before this keeps its meaning in every version */
    AT_OPTIONAL = 20,
    AT_SIZE = 24,
    AT_LENGTH = 32,
    AT_ONES = 40,
    AT_SEAL = 48,
    AT_KIND = 52,
    AT_FORM = 53,
    AT_ALIGNMENT = 54,
    AT_RESERVED = 55,
    AT_PARAMETERS = 56
};

static uint32_t header_checksum(const uint8_t *image, uint32_t size) {
    return hyb_checksum(image + AT_VERSION, size - AT_VERSION, 0);
}

/* The checksum comes before the version, so that damage is never taken for a newer file. */
static hyb_status check_envelope(const uint8_t *image, uint64_t size, const char *name,
                                 hyb_error *error) {
    if (size == 0) return FAIL(error, HYB_ERROR_FOREIGN, name, "not a hybmap file: it is empty");
    if (memcmp(image, magic, (size_t)min64(size, sizeof magic)) != 0)
        return FAIL(error, HYB_ERROR_FOREIGN, name,
                    "not a hybmap file: no hybmap signature at offset 0");
    const uint32_t declared = size < AT_REQUIRED ? AT_REQUIRED : load16(image + AT_HEADER_SIZE);
    if (declared < AT_REQUIRED || declared > PAGE_BYTES)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible size", AT_HEADER_SIZE);
    if (declared > size)
        return FAIL_DAMAGED(error, name, "header: cut off at offset %" PRIu64, size);
    if (load32(image + AT_CHECKSUM) != header_checksum(image, declared))
        return FAIL_DAMAGED(error, name, "header, offset 0: checksum mismatch");

    const uint32_t version = load16(image + AT_VERSION);
    if (version == 0) return FAIL_DAMAGED(error, name, "header, offset %d: version 0", AT_VERSION);
    if (version > FORMAT_VERSION)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name,
                    "format version %" PRIu32 " needs a newer hybmap; this one reads version %d",
                    version, FORMAT_VERSION);
    if (declared < header_bytes(1) || declared > MAX_HEADER_BYTES || declared % SECTION_ENTRY_BYTES)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible size", AT_HEADER_SIZE);
    if (load32(image + AT_REQUIRED))
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name,
                    "required features 0x%" PRIx32 " need a newer hybmap",
                    load32(image + AT_REQUIRED));
    return HYB_OK;
}

static hyb_status parse_fields(const uint8_t *image, const char *name, hyb_header *header,
                               hyb_error *error) {
    header->optional_features = load32(image + AT_OPTIONAL);
    header->size = load64(image + AT_SIZE);
    header->length = load64(image + AT_LENGTH);
    header->ones = load64(image + AT_ONES);
    header->seal = load32(image + AT_SEAL);
    header->kind = image[AT_KIND];
    header->form = image[AT_FORM];
    header->alignment_shift = image[AT_ALIGNMENT];
    if (!hyb_kind_name(header->kind) || header->form >= FORMS)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name, "kind %d in form %d needs a newer hybmap",
                    header->kind, header->form);
    if (header->alignment_shift != PAGE_SHIFT && header->alignment_shift != COMPACT_ALIGNMENT_SHIFT)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible alignment", AT_ALIGNMENT);

    header->values = header->superblock_shift = header->sample_shift[0] = header->sample_shift[1] =
        0;
    if (image[AT_RESERVED] || !forms[header->form].load(image + AT_PARAMETERS, header))
        return FAIL_DAMAGED(error, name, "header: a reserved byte is not zero");
    return HYB_OK;
}

/* Offsets are implied by the order and the alignment, so sections cannot overlap. */
static hyb_status parse_sections(const uint8_t *image, const char *name, hyb_header *header,
                                 hyb_error *error) {
    uint64_t end = load16(image + AT_HEADER_SIZE);
    header->section_count = (uint32_t)(end - HEADER_FIXED_BYTES) / SECTION_ENTRY_BYTES;
    for (uint32_t i = 0; i < header->section_count; i++) {
        const uint64_t entry = load64(image + header_bytes(i));
        hyb_section *const section = &header->sections[i];
        *section =
            (hyb_section){align_up(end, header->alignment_shift), entry >> 8, (uint8_t)entry};
        end = section->offset + section->size; /* 24 sizes of 56 bits cannot overflow */
    }
    if (end != header->size)
        return FAIL_DAMAGED(error, name,
                            "header: the sections end at offset %" PRIu64 ", the file at %" PRIu64,
                            end, header->size);
    return HYB_OK;
}

hyb_status hyb_header_parse(const uint8_t *image, uint64_t size, const char *name,
                            hyb_header *header, hyb_error *error) {
    TRY(check_envelope(image, size, name, error));
    TRY(parse_fields(image, name, header, error));
    if (header->size != size)
        return FAIL_DAMAGED(error, name, "%s: it has %" PRIu64 " bytes, its header says %" PRIu64,
                            size < header->size ? "cut off" : "too long", size, header->size);
    TRY(parse_sections(image, name, header, error));
    return check_sections(header, name, error);
}

uint64_t hyb_header_claimed_size(const uint8_t *image) {
    return memcmp(image, magic, sizeof magic) == 0 ? load64(image + AT_SIZE) : 0;
}

void hyb_header_encode(const hyb_header *header, uint8_t *out) {
    const uint32_t size = header_bytes(header->section_count);
    memset(out, 0, size);
    memcpy(out, magic, sizeof magic);
    store16(out + AT_VERSION, FORMAT_VERSION);
    store16(out + AT_HEADER_SIZE, (uint16_t)size);
    store32(out + AT_OPTIONAL, header->optional_features);
    store64(out + AT_SIZE, header->size);
    store64(out + AT_LENGTH, header->length);
    store64(out + AT_ONES, header->ones);
    store32(out + AT_SEAL, header->seal);
    out[AT_KIND] = header->kind;
    out[AT_FORM] = header->form;
    out[AT_ALIGNMENT] = header->alignment_shift;
    forms[header->form].store(header, out + AT_PARAMETERS);
    for (uint32_t i = 0; i < header->section_count; i++)
        store64(out + header_bytes(i), header->sections[i].size << 8 | header->sections[i].id);
    store32(out + AT_CHECKSUM, header_checksum(out, size));
}

const hyb_section *hyb_header_section(const hyb_header *header, section_id id) {
    for (uint32_t i = 0; i < header->section_count; i++)
        if (header->sections[i].id == id) return &header->sections[i];
    return NULL;
}

static const char *const section_names[SECTION_TYPES] = {
    [SECTION_PAYLOAD] = "payload",
    [SECTION_SUPERBLOCKS] = "superblock headers",
    [SECTION_HYPERBLOCKS] = "hyperblock headers",
    [SECTION_SELECT0] = "select0 table",
    [SECTION_SELECT1] = "select1 table",
    [SECTION_LISTS] = "lists",
    [SECTION_DIRECTORY] = "directory",
    [SECTION_SYMBOLS] = "symbols",
    [SECTION_MEMBERS] = "members",
    [SECTION_RECORDS] = "records",
    [SECTION_NAME_TABLE] = "name table",
    [SECTION_CHECKSUMS] = "checksums",
    [SECTION_PARTS] = "parts",
    [SECTION_SHARDS] = "shards",
    [SECTION_VALUES] = "values"};

bool hyb_section_is_known(uint8_t id) { return id < SECTION_TYPES && section_names[id]; }

const char *hyb_section_name(uint8_t id) {
    if (id == SECTION_CHUNK_SAMPLES) return "chunk samples";
    return hyb_section_is_known(id) ? section_names[id] : "unknown section";
}
