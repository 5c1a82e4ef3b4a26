/* A wildcard is a union. Over BED groups that would lay the chromosomes on top of each other, so
 * there it stands for the groups. */
#include "query/binding.h"

typedef struct {
    uint64_t entries, tagged, unsized;

    /* Releases 1.1 and 1.2 gave no tag to a BED file that came with sizes. Such groups are known by
     * having the same sequences, of the same lengths, which are not all equal. */
    char group[HYB_MAX_NAME + 1]; /* the latest */
    uint64_t groups, first_length;
    uint32_t first_digest, digest; /* of the names and lengths in the first group and the latest */
    bool groups_differ, lengths_differ;
} survey;

static void end_group(survey *s) {
    if (s->groups == 1) s->first_digest = s->digest;
    s->groups_differ |= s->groups && s->digest != s->first_digest;
    s->digest = 0;
}

static hyb_status note_entry(const hyb_entry *entry, void *context, hyb_error *error) {
    (void)error;
    survey *const s = context;
    const char *const slash = strchr(entry->name, '/');
    if (!s->entries++) s->first_length = entry->length;
    s->groups_differ |= !slash;
    if (!slash) return HYB_OK;
    const char *const group = tag_value(entry->tags, entry->tag_count, GROUP_TAG);
    const bool tagged = group && strcmp(group, OF_SEQUENCES) == 0;
    const size_t size = (size_t)(slash + 1 - entry->name);
    s->tagged += tagged;
    s->unsized += !tagged && says_length_is_unknown(entry->tags, entry->tag_count);
    if (strncmp(s->group, entry->name, size) != 0) {
        end_group(s);
        s->groups++;
        memcpy(s->group, entry->name, size);
    }
    s->digest += hyb_checksum(slash, strlen(slash), entry->length);
    s->lengths_differ |= entry->length != s->first_length;
    return HYB_OK;
}

hyb_status hyb_classify_wildcard(const hyb_scope *scope, hyb_step *term, hyb_error *error) {
    survey s = {0};
    TRY(hyb_scope_match(scope, term, note_entry, &s, error));
    end_group(&s);
    const bool within_one_group = strchr(term->name, '/');
    const uint64_t sequences = s.tagged + (within_one_group ? 0 : s.unsized);
    term->of_groups = (sequences && sequences == s.entries) ||
                      (s.groups > 1 && !s.groups_differ && s.lengths_differ && scope->snapshot);
    if (term->of_groups || s.entries < 2 || !(sequences || s.unsized == s.entries)) return HYB_OK;
    return FAIL_MISUSE(error, scope->label,
                       "%s matches %s; name a group as in GROUP/, or join the names with \"or\"",
                       hyb_spell_term(term->kind, span_of(term->name)).text,
                       sequences ? "both the sequences of BED groups and other indexes"
                                 : "indexes that may be the sequences of a BED group");
}
