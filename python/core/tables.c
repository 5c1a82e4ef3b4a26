/* Tables, and Arrow's capsules in both directions. */
#include "python/core/core.h"

#include <errno.h>
#include <hybmap/arrow.h>

static const char schema_name[] = "arrow_schema", array_name[] = "arrow_array",
                  stream_name[] = "arrow_array_stream";

static void forget_schema(struct ArrowSchema *schema) { schema->release = NULL; }
static void forget_array(struct ArrowArray *array) { array->release = NULL; }
static void forget_stream(struct ArrowArrayStream *stream) { stream->release = NULL; }

DEFINE(create_table) {
    const char *directory = NULL;
    handle *h = NULL;
    call c = {0};
    PyObject *const made =
        PyArg_ParseTuple(arguments, "y", &directory) ? new_handle(TABLE, NULL, &h) : NULL;
    return kept_if(made && RUN(c, hyb_table_create(directory, &h->table, &c.error)), made);
}

/* ---- Arrow's arrays from Python's objects ---- */

enum { MOST_BUFFERS = 3, MOST_NESTED = 3 /* a list, its codes and their dictionary */ };

typedef struct lent_array {
    struct ArrowSchema schema, *child_schema;
    struct ArrowArray array, *child_array;
    Py_buffer views[MOST_BUFFERS];
    const void *buffers[MOST_BUFFERS];
} lent_array;

/* From a tuple of a format, a length, buffers, and the array inside it or None. */
static bool as_lent_array(PyObject *given, lent_array *p, bool is_last, PyObject **inner) {
    PyObject *buffers = NULL;
    long long length = 0;
    if (!PyArg_ParseTuple(given, "sLO!O", &p->schema.format, &length, &PyTuple_Type, &buffers,
                          inner) ||
        !fits(PyTuple_Size(buffers) <= MOST_BUFFERS && (*inner == Py_None || !is_last)))
        return false;
    p->array =
        (struct ArrowArray){length, -1, .n_buffers = PyTuple_Size(buffers), .buffers = p->buffers};
    for (Py_ssize_t i = 0; i < PyTuple_Size(buffers); i++) {
        PyObject *const buffer = PyTuple_GetItem(buffers, i);
        if (buffer != Py_None && PyObject_GetBuffer(buffer, &p->views[i], PyBUF_SIMPLE) != 0)
            return false;
        p->buffers[i] = p->views[i].buf;
    }
    if (*inner == Py_None) return true;
    p->child_schema = &p[1].schema;
    p->child_array = &p[1].array;
    if (p->schema.format[0] == '+') {
        p->schema.n_children = p->array.n_children = 1;
        p->schema.children = &p->child_schema;
        p->array.children = &p->child_array;
    } else {
        p->schema.dictionary = p->child_schema;
        p->array.dictionary = p->child_array;
    }
    return true;
}

/* A table is an array of structs, which a single column must not be. */
static bool has_right_shape(const struct ArrowSchema *schema, bool is_table) {
    if (is_table == (schema->format && strcmp(schema->format, "+s") == 0)) return true;
    PyErr_SetString(PyExc_TypeError, is_table
                                         ? "this is a single column, not a table; use add_column"
                                         : "the type struct is not supported in a column");
    return false;
}

/* Passes on a stream's batches, and stops for Ctrl-C between them. */
typedef struct {
    struct ArrowArrayStream *stream;
    int is_table;
    bool has_raised; /* a Python exception, so the stream has no error of its own */
} relay;

static int relay_schema(struct ArrowArrayStream *self, struct ArrowSchema *out) {
    relay *const r = self->private_data;
    const int number = r->stream->get_schema(r->stream, out);
    const PyGILState_STATE state = PyGILState_Ensure();
    if ((r->has_raised = !number && !has_right_shape(out, r->is_table))) out->release(out);
    PyGILState_Release(state);
    return r->has_raised ? EINVAL : number;
}

static int relay_next(struct ArrowArrayStream *self, struct ArrowArray *out) {
    relay *const r = self->private_data;
    const PyGILState_STATE state = PyGILState_Ensure();
    r->has_raised = PyErr_CheckSignals() != 0;
    PyGILState_Release(state);
    return r->has_raised ? EINTR : r->stream->get_next(r->stream, out);
}

static const char *relay_error(struct ArrowArrayStream *self) {
    const relay *const r = self->private_data;
    return r->has_raised ? NULL : r->stream->get_last_error(r->stream);
}

/* From an array's two capsules, or an ArrowArray tuple, which is unpacked into `lent`. */
static bool as_array(PyObject *given, lent_array *lent, const struct ArrowSchema **schema,
                     const struct ArrowArray **array) {
    if (PyTuple_Size(given) == 2)
        return (*schema = PyCapsule_GetPointer(PyTuple_GetItem(given, 0), schema_name)) &&
               (*array = PyCapsule_GetPointer(PyTuple_GetItem(given, 1), array_name));
    *schema = &lent->schema;
    *array = &lent->array;
    for (size_t i = 0; given != Py_None; i++)
        if (!as_lent_array(given, &lent[i], i + 1 == MOST_NESTED, &given)) return false;
    return true;
}

/* The data is a stream's capsule, or a tuple for an array. Each column is a name and a kind. */
DEFINE(read_table) {
    PyObject *data = NULL, *given = NULL;
    call c = {.by_name = true};
    relay r = {0};
    if (!PyArg_ParseTuple(arguments, "O&OO!p", as_table, &c.holds[0], &data, &PyTuple_Type, &given,
                          &r.is_table))
        return NULL;
    const size_t count = (size_t)PyTuple_Size(given);
    hyb_column *const columns = calloc(count + 1, sizeof *columns);
    if (!columns) return PyErr_NoMemory();
    hyb_table *const table = c.holds[0]->table;
    lent_array lent[MOST_NESTED] = {0};
    const struct ArrowSchema *schema = NULL;
    const struct ArrowArray *array = NULL;
    struct ArrowArrayStream stream = {relay_schema, relay_next, relay_error, forget_stream, &r};
    bool read = true;
    for (size_t i = 0; read && i < count; i++)
        read = PyArg_ParseTuple(PyTuple_GetItem(given, (Py_ssize_t)i), "sI", &columns[i].name,
                                &columns[i].kind);
    if (PyTuple_Check(data))
        read = read && as_array(data, lent, &schema, &array) &&
               has_right_shape(schema, r.is_table) &&
               RUN(c, hyb_table_read_array(table, schema, array, columns, count, &c.error));
    else
        read = read && (r.stream = PyCapsule_GetPointer(data, stream_name)) &&
               fits(r.stream->release != NULL) &&
               RUN(c, hyb_table_read(table, &stream, columns, count, &c.error));
    for (size_t i = 0; i < MOST_NESTED; i++)
        for (size_t j = 0; j < MOST_BUFFERS; j++) PyBuffer_Release(&lent[i].views[j]);
    free(columns);
    return none_if(read);
}

DEFINE(value_name) {
    const char *format = NULL;
    hyb_pattern value;
    char name[HYB_MAX_NAME + 1];
    call c = {0};
    return PyArg_ParseTuple(arguments, "sO&", &format, as_pattern, &value) &&
                   RUN(c, hyb_value_name(format, value.bytes, value.size, name, &c.error))
               ? PyUnicode_FromString(name)
               : NULL;
}

DEFINE(add_table) {
    unsigned flags = 0;
    call c = {0};
    return none_if(PyArg_ParseTuple(arguments, "O&O&I", as_transaction, &c.holds[0], as_table,
                                    &c.holds[1], &flags) &&
                   RUN(c, hyb_transaction_add_table(c.holds[0]->transaction, c.holds[1]->table,
                                                    NULL, 0, flags, NULL, NULL, &c.error)));
}

/* ---- Reading ---- */

static bool append_row(PyObject *list, const char *text, uint64_t first, uint64_t second) {
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *const row =
        Py_BuildValue("sKK", text, (unsigned long long)first, (unsigned long long)second);
    const bool appended = row && PyList_Append(list, row) == 0;
    Py_XDECREF(row);
    PyGILState_Release(state);
    return appended;
}

static bool note_column(const hyb_column *column, uint64_t rows, void *list) {
    return append_row(list, column->name, column->kind, rows);
}

static bool note_count(const char *value, uint64_t count, void *list) {
    return append_row(list, value, count, 0);
}

DEFINE(list_columns) {
    call c = {0};
    PyObject *const list =
        PyArg_ParseTuple(arguments, "O&", as_snapshot, &c.holds[0]) ? PyList_New(0) : NULL;
    return kept_if(
        list && RUN(c, hyb_snapshot_columns(c.holds[0]->snapshot, note_column, list, &c.error)),
        list);
}

/* The rows are an index, or left out for all. */
DEFINE(count_by) {
    const char *column = NULL;
    unsigned flags = 0;
    handle *rows = NULL;
    call c = {.by_name = true};
    PyObject *const list = PyArg_ParseTuple(arguments, "O&sI|O&", as_snapshot, &c.holds[0], &column,
                                            &flags, as_index, &rows)
                               ? PyList_New(0)
                               : NULL;
    const hyb_node node = {HYB_NODE_INDEX, rows ? rows->index : NULL, 0};
    return kept_if(
        list && RUN(c, hyb_snapshot_count_by(c.holds[0]->snapshot, column, rows ? &node : NULL,
                                             flags, note_count, list, &c.error)),
        list);
}

/* ---- A result as Arrow's booleans. Its consumer may release them in any thread. ---- */

typedef struct {
    const void *buffers[2];
    uint64_t words[];
} mask;

static void release_mask(struct ArrowArray *array) {
    free(array->private_data);
    forget_array(array);
}

static void free_schema(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, schema_name)); }

static void free_array(PyObject *capsule) {
    struct ArrowArray *const array = PyCapsule_GetPointer(capsule, array_name);
    if (array->release) array->release(array);
    free(array);
}

static PyObject *capsule_of_copy(const void *what, size_t size, const char *name,
                                 PyCapsule_Destructor destructor) {
    void *const copy = malloc(size);
    if (!copy) return PyErr_NoMemory();
    PyObject *const capsule = PyCapsule_New(memcpy(copy, what, size), name, destructor);
    if (!capsule) free(copy);
    return capsule;
}

/* A stream of that one array. polars takes whatever can be iterated for a list of its items, unless
 * it offers a stream. */

static int give_mask_schema(struct ArrowArrayStream *self, struct ArrowSchema *out) {
    (void)self;
    *out = (struct ArrowSchema){"b", "", .release = forget_schema};
    return 0;
}

static int give_mask(struct ArrowArrayStream *self, struct ArrowArray *out) {
    *out = *(struct ArrowArray *)self->private_data;
    forget_array(self->private_data);
    return 0;
}

static const char *give_no_error(struct ArrowArrayStream *self) {
    (void)self;
    return NULL;
}

static void release_mask_stream(struct ArrowArrayStream *self) {
    struct ArrowArray *const array = self->private_data;
    if (array->release) array->release(array);
    free(array);
    forget_stream(self);
}

static void free_stream(PyObject *capsule) {
    struct ArrowArrayStream *const stream = PyCapsule_GetPointer(capsule, stream_name);
    if (stream->release) stream->release(stream);
    free(stream);
}

/* Moves the array out of the capsule that export_mask gave. */
DEFINE(stream_mask) {
    PyObject *capsule = NULL;
    struct ArrowArray *const array = PyArg_ParseTuple(arguments, "O", &capsule)
                                         ? PyCapsule_GetPointer(capsule, array_name)
                                         : NULL;
    if (!array) return NULL;
    const struct ArrowArrayStream stream = {give_mask_schema, give_mask, give_no_error,
                                            release_mask_stream, malloc(sizeof *array)};
    if (!stream.private_data) return PyErr_NoMemory();
    *(struct ArrowArray *)stream.private_data = *array;
    PyObject *const made = capsule_of_copy(&stream, sizeof stream, stream_name, free_stream);
    if (made) // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the capsule's copy owns it
        forget_array(array);
    else
        free(stream.private_data);
    return made;
}

DEFINE(export_mask) {
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&", as_result, &c.holds[0])) return NULL;
    const uint64_t length = hyb_result_describe(c.holds[0]->result)->length,
                   words = length / 64 + 1;
    mask *const m = words < SIZE_MAX / 16 ? malloc(sizeof *m + (size_t)words * 8) : NULL;
    if (!m) return PyErr_NoMemory();
    m->buffers[0] = NULL;
    m->buffers[1] = m->words;
    const struct ArrowSchema schema = {"b", "", .release = forget_schema};
    const struct ArrowArray array = {(int64_t)length, .n_buffers = 2, .buffers = m->buffers,
                                     .release = release_mask, .private_data = m};
    PyObject *const made =
        RUN(c, hyb_result_read_bits(c.holds[0]->result, length, m->words, &c.error))
            ? capsule_of_copy(&array, sizeof array, array_name, free_array)
            : NULL;
    if (!made) {
        free(m);
        return NULL;
    }
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    for (size_t i = 0; i < words; i++) m->words[i] = __builtin_bswap64(m->words[i]);
#endif
    return Py_BuildValue("NN", capsule_of_copy(&schema, sizeof schema, schema_name, free_schema),
                         made);
}

PyMethodDef table_functions[] = {
    FUNCTION(create_table), FUNCTION(read_table), FUNCTION(add_table),
    FUNCTION(list_columns), FUNCTION(count_by),   FUNCTION(export_mask),
    FUNCTION(stream_mask),  FUNCTION(value_name), {0}};
