/* Sealing a snapshot into an archive, in one pass. */
#include "catalog/catalog.h"
#include "writer/assembler.h"
#include "writer/output.h"

enum { ARCHIVE_SECTIONS = 3 };

typedef struct {
    hyb_assembler assembler;
    hyb_spool records, table;
} sealing;

static hyb_status note_record_start(sealing *s, hyb_error *error) {
    uint8_t entry[NAME_TABLE_ENTRY_BYTES];
    store64(entry, spool_size(&s->records));
    return hyb_spool_append(&s->table, entry, sizeof entry, error);
}

static hyb_status append_member(sealing *s, const hyb_member *member, const hyb_image *image,
                                hyb_error *error) {
    const uint64_t end = spool_size(&s->assembler.image);
    hyb_record record = member->record;
    record.location = member_offset(end, record.size);
    TRY(hyb_assembler_append_zeros(&s->assembler, (size_t)(record.location - end), error));
    TRY(hyb_append_from_image(&s->assembler, image, 0, record.size, error));

    uint8_t bytes[NAME_SIZE_BYTES + HYB_MAX_NAME + MAX_RECORD_BYTES];
    const size_t front = NAME_SIZE_BYTES + member->name.size;
    store16(bytes, (uint16_t)member->name.size);
    memcpy(bytes + NAME_SIZE_BYTES, member->name.bytes, member->name.size);
    s->assembler.header.length++;
    TRY(note_record_start(s, error));
    return hyb_spool_append(&s->records, bytes,
                            front + hyb_record_encode(member->name, &record, bytes + front), error);
}

static hyb_status seal_member(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                              bool *stop, hyb_error *error) {
    (void)stop;
    hyb_index *index = NULL;
    TRY(hyb_member_open(snapshot, member, HYB_OPEN_VERIFY, &index, error));
    const hyb_status status = append_member(context, member, &index->image, error);
    hyb_close(index);
    return status;
}

static hyb_status seal(sealing *s, hyb_snapshot *snapshot, const char *prefix, hyb_error *error) {
    s->assembler.header.kind = KIND_ARCHIVE;
    TRY(hyb_assembler_section(&s->assembler, SECTION_MEMBERS, error));
    TRY(hyb_members_visit(snapshot, prefix, seal_member, s, error));
    TRY(note_record_start(s, error));
    TRY(hyb_assembler_section(&s->assembler, SECTION_RECORDS, error));
    TRY(hyb_assembler_append_spool(&s->assembler, &s->records, error));
    TRY(hyb_assembler_section(&s->assembler, SECTION_NAME_TABLE, error));
    TRY(hyb_assembler_append_spool(&s->assembler, &s->table, error));
    return hyb_assembler_finish(&s->assembler, error);
}

hyb_status hyb_snapshot_export(hyb_snapshot *snapshot, const char *prefix, const char *path,
                               hyb_error *error) {
    if (!snapshot || !path) return FAIL_NULL(error);
    hyb_output *output = NULL;
    TRY(hyb_output_to_path(path, &output, error));
    sealing s = {.records = spool_for(output), .table = spool_for(output)};
    hyb_assembler_start(&s.assembler, spool_for(output), ARCHIVE_SECTIONS, COMPACT_ALIGNMENT_SHIFT);
    hyb_status status = seal(&s, snapshot, prefix, error);
    if (status == HYB_OK) status = output->deliver(output, &s.assembler.image, error);
    hyb_assembler_free(&s.assembler);
    hyb_spool_clear(&s.records);
    hyb_spool_clear(&s.table);
    output->release(output);
    return status;
}
