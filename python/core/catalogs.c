/* Snapshots and transactions. */
#include "python/core/core.h"

#define SNAPSHOT_OF(c) ((c).holds[0]->snapshot)
#define TRANSACTION_OF(c) ((c).holds[0]->transaction)

enum { MOST_TAGS = 64 };

DEFINE(begin_snapshot) {
    handle *catalog = NULL, *h = NULL;
    call c = {0};
    PyObject *const made = PyArg_ParseTuple(arguments, "O&", as_catalog, &catalog)
                               ? new_handle(SNAPSHOT, NULL, &h)
                               : NULL;
    return kept_if(made && RUN(c, hyb_snapshot_begin(catalog->catalog, &h->snapshot, &c.error)),
                   made);
}

DEFINE(get_member) {
    const char *name = NULL;
    unsigned flags = 0;
    handle *h = NULL;
    call c = {.by_name = true};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "O&sI", as_snapshot, &c.holds[0], &name, &flags)
            ? new_handle(INDEX, NULL, &h)
            : NULL;
    return kept_if(
        made && RUN(c, hyb_snapshot_get(SNAPSHOT_OF(c), name, flags, &h->index, &c.error)), made);
}

typedef struct {
    PyObject *entries;
    uint64_t left;
    int with_tags;
} listing;

static PyObject *name_and_tags(const hyb_entry *entry) {
    PyObject *const tags = PyDict_New();
    for (size_t i = 0; tags && i < entry->tag_count; i++) {
        PyObject *const value = PyUnicode_FromString(entry->tags[i].value);
        const bool set = value && PyDict_SetItemString(tags, entry->tags[i].key, value) == 0;
        Py_XDECREF(value);
        if (!set) return kept_if(false, tags);
    }
    return tags ? Py_BuildValue("sN", entry->name, tags) : NULL;
}

static bool list_entry(const hyb_entry *entry, void *context) {
    listing *const l = context;
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *const item = l->with_tags ? name_and_tags(entry) : PyUnicode_FromString(entry->name);
    const bool listed = item && PyList_Append(l->entries, item) == 0 && PyErr_CheckSignals() == 0;
    Py_XDECREF(item);
    PyGILState_Release(state);
    return listed && --l->left;
}

/* At most `most` names, which is not 0; or pairs of a name and its tags. */
DEFINE(list_members) {
    const char *prefix = NULL;
    listing l = {0};
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&sO&p", as_snapshot, &c.holds[0], &prefix, as_number,
                          &l.left, &l.with_tags))
        return NULL;
    l.entries = PyList_New(0);
    return kept_if(l.entries &&
                       RUN(c, hyb_snapshot_list(SNAPSHOT_OF(c), prefix, list_entry, &l, &c.error)),
                   l.entries);
}

DEFINE(export_members) {
    const char *prefix = NULL, *path = NULL;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&sy", as_snapshot, &c.holds[0], &prefix, &path) &&
                   RUN(c, hyb_snapshot_export(SNAPSHOT_OF(c), prefix, path, &c.error)));
}

DEFINE(begin_transaction) {
    handle *catalog = NULL, *h = NULL;
    uint64_t milliseconds = 0;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "O&O&", as_catalog, &catalog, as_number, &milliseconds)
            ? new_handle(TRANSACTION, NULL, &h)
            : NULL;
    return kept_if(made && RUN(c, hyb_transaction_begin_within(catalog->catalog, milliseconds,
                                                               &h->transaction, &c.error)),
                   made);
}

DEFINE(begin_archive) {
    const char *path = NULL;
    handle *h = NULL;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "y", &path) ? new_handle(TRANSACTION, NULL, &h) : NULL;
    return kept_if(made && RUN(c, hyb_transaction_begin_archive(path, &h->transaction, &c.error)),
                   made);
}

/* The tags are a tuple of pairs. */
DEFINE(add_member) {
    const char *name = NULL;
    handle *index = NULL;
    PyObject *given = NULL;
    hyb_tag tags[MOST_TAGS + 1]; /* the library refuses one too many */
    int replace = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&sO&O!p", as_transaction, &c.holds[0], &name, as_index,
                          &index, &PyTuple_Type, &given, &replace))
        return NULL;
    Py_ssize_t count = 0;
    for (; count < PyTuple_Size(given) && count <= MOST_TAGS; count++)
        if (!PyArg_ParseTuple(PyTuple_GetItem(given, count), "ss", &tags[count].key,
                              &tags[count].value))
            return NULL;
    return none_if(
        RUN(c, hyb_transaction_add(TRANSACTION_OF(c), name, index->index, tags, (size_t)count,
                                   replace ? HYB_CATALOG_REPLACE : 0, &c.error)));
}

DEFINE(rename_member) {
    const char *name = NULL, *new_name = NULL;
    int replace = 0;
    call c = {.by_name = true};
    return none_if(PyArg_ParseTuple(arguments, "O&ssp", as_transaction, &c.holds[0], &name,
                                    &new_name, &replace) &&
                   RUN(c, hyb_transaction_rename(TRANSACTION_OF(c), name, new_name,
                                                 replace ? HYB_CATALOG_REPLACE : 0, &c.error)));
}

DEFINE(remove_member) {
    const char *name = NULL;
    call c = {.by_name = true};
    return none_if(PyArg_ParseTuple(arguments, "O&s", as_transaction, &c.holds[0], &name) &&
                   RUN(c, hyb_transaction_remove(TRANSACTION_OF(c), name, &c.error)));
}

static hyb_status commit_or_abort(hyb_transaction *transaction, bool commit, hyb_error *error) {
    if (commit) return hyb_transaction_commit(transaction, error);
    hyb_transaction_abort(transaction);
    return HYB_OK;
}

/* Only in the thread that began it. */
DEFINE(end_transaction) {
    int commit = 0;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&p", as_transaction, &c.holds[0], &commit)) return NULL;
    const bool ended = RUN(c, commit_or_abort(TRANSACTION_OF(c), commit, &c.error));
    TRANSACTION_OF(c) = NULL;
    return none_if(ended);
}

PyMethodDef catalog_functions[] = {FUNCTION(begin_snapshot),
                                   FUNCTION(get_member),
                                   FUNCTION(list_members),
                                   FUNCTION(export_members),
                                   FUNCTION(begin_transaction),
                                   FUNCTION(begin_archive),
                                   FUNCTION(add_member),
                                   FUNCTION(rename_member),
                                   FUNCTION(remove_member),
                                   FUNCTION(end_transaction),
                                   {0}};
