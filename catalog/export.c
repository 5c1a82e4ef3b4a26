/* Sealing members into an archive, in one pass. */
#include <stdio.h>

#include "catalog/transaction.h"

enum { ARCHIVE_SECTIONS = 3 };

static hyb_status note_record_start(hyb_sealing *s, hyb_error *error) {
    uint8_t entry[NAME_TABLE_ENTRY_BYTES];
    store64(entry, spool_size(&s->records));
    return hyb_spool_append(&s->table, entry, sizeof entry, error);
}

hyb_status hyb_seal_member(hyb_sealing *s, hyb_span name, hyb_record record, hyb_error *error) {
    const uint64_t end = spool_size(&s->assembler.image);
    record.location = member_offset(end, record.size);
    TRY(hyb_assembler_append_zeros(&s->assembler, (size_t)(record.location - end), error));

    uint8_t bytes[NAME_SIZE_BYTES + HYB_MAX_NAME + MAX_RECORD_BYTES];
    const size_t front = NAME_SIZE_BYTES + name.size;
    store16(bytes, (uint16_t)name.size);
    memcpy(bytes + NAME_SIZE_BYTES, name.bytes, name.size);
    s->assembler.header.length++;
    TRY(note_record_start(s, error));
    return hyb_spool_append(&s->records, bytes,
                            front + hyb_record_encode(name, &record, bytes + front), error);
}

static hyb_status assemble(hyb_sealing *s, hyb_member_supply *supply, void *context,
                           hyb_error *error) {
    s->assembler.header.kind = KIND_ARCHIVE;
    TRY(hyb_assembler_section(&s->assembler, SECTION_MEMBERS, error));
    TRY(supply(s, context, error));
    TRY(note_record_start(s, error));
    TRY(hyb_assembler_section(&s->assembler, SECTION_RECORDS, error));
    TRY(hyb_assembler_append_spool(&s->assembler, &s->records, error));
    TRY(hyb_assembler_section(&s->assembler, SECTION_NAME_TABLE, error));
    TRY(hyb_assembler_append_spool(&s->assembler, &s->table, error));
    return hyb_assembler_finish(&s->assembler, error);
}

hyb_status hyb_seal(hyb_output *output, hyb_member_supply *supply, void *context,
                    hyb_error *error) {
    hyb_sealing s = {.records = spool_for(output), .table = spool_for(output)};
    hyb_assembler_start(&s.assembler, spool_for(output), ARCHIVE_SECTIONS, COMPACT_ALIGNMENT_SHIFT);
    hyb_status status = assemble(&s, supply, context, error);
    if (status == HYB_OK) status = output->deliver(output, &s.assembler.image, error);
    hyb_assembler_free(&s.assembler);
    hyb_spool_clear(&s.records);
    hyb_spool_clear(&s.table);
    return status;
}

/* ---- A snapshot's ---- */

typedef struct {
    hyb_snapshot *snapshot;
    const char *prefix;
    hyb_sealing *sealing;
} selection;

/* A column's record goes with the column, so what counts of its name is the column's key. */
static hyb_status copy_member(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                              bool *stop, hyb_error *error) {
    (void)stop;
    const selection *const chosen = context;
    hyb_sealing *const s = chosen->sealing;
    hyb_whole_entry whole;
    hyb_member_describe(member, &whole);
    const char *const key = whole.name + (is_in_schema(&whole.entry) ? SCHEMA_PREFIX_SIZE : 0);
    if (!starts_with(span_of(key), span_of(chosen->prefix))) return HYB_OK;
    hyb_index *index = NULL;
    TRY(hyb_member_open(snapshot, member, HYB_OPEN_VERIFY, &index, error));
    hyb_status status = hyb_seal_member(s, member->name, member->record, error);
    if (status == HYB_OK)
        status = hyb_append_from_image(&s->assembler, &index->image, 0, member->record.size, error);
    hyb_close(index);
    return status;
}

static hyb_status copy_members(hyb_sealing *s, void *context, hyb_error *error) {
    selection *const chosen = context;
    char records[SCHEMA_PREFIX_SIZE + HYB_MAX_NAME + 1];
    snprintf(records, sizeof records, SCHEMA_PREFIX "%s", chosen->prefix);
    const bool records_first = strcmp(records, chosen->prefix) < 0;
    const char *const first = records_first ? records : chosen->prefix, *const second =
                                                                            records_first
                                                                                ? chosen->prefix
                                                                                : records;
    chosen->sealing = s;
    if (chosen->snapshot->catalog->backend->has_complete_schema(chosen->snapshot))
        s->assembler.header.optional_features |= FEATURE_COMPLETE_SCHEMA;
    TRY(hyb_members_visit(chosen->snapshot, first, copy_member, chosen, error));
    return starts_with(span_of(second), span_of(first))
               ? HYB_OK
               : hyb_members_visit(chosen->snapshot, second, copy_member, chosen, error);
}

hyb_status hyb_snapshot_export(hyb_snapshot *snapshot, const char *prefix, const char *path,
                               hyb_error *error) {
    if (!snapshot || !path) return FAIL_NULL(error);
    selection chosen = {snapshot, prefix ? prefix : "", NULL};
    hyb_output *output = NULL;
    TRY(hyb_require_prefix(snapshot, chosen.prefix, error));
    TRY(hyb_output_to_path(path, &output, error));
    output->access = snapshot->catalog->backend->access(snapshot->catalog);
    const hyb_status status = hyb_seal(output, copy_members, &chosen, error);
    output->release(output);
    return status;
}
