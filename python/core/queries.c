/* Queries on one index: for one number with no Python in between, and for arrays. */
#include "python/core/core.h"

/* As in _opened.py. */
typedef enum {
    GET,
    RANK0,
    RANK1,
    SELECT0,
    SELECT1,
    PLCP,
    TEXT_GET,
    TEXT_RANK,
    TEXT_SELECT,
    VALUE,
    QUESTIONS
} question;

typedef struct {
    PyObject base;
    const hyb_index *quick; /* NULL if it is closed, or reads through Python */
    PyObject *handle;
} queries;

/* Whatever is not a plain int with an answer goes to the subclass, which also says what is wrong.
 */
static inline PyObject *answer(PyObject *self, PyObject *argument, question asked) {
    const hyb_index *const index = ((queries *)self)->quick;
    int overflow = 0;
    if (index && PyLong_CheckExact(argument)) {
        const uint64_t i = (uint64_t)PyLong_AsLongLongAndOverflow(argument, &overflow);
        const uint64_t found = i >= HYB_MAX_LENGTH ? HYB_NONE
                               : asked == GET      ? (uint64_t)hyb_get(index, i)
                               : asked == RANK0    ? hyb_rank0(index, i)
                               : asked == RANK1    ? hyb_rank1(index, i)
                               : asked == SELECT0  ? hyb_select0(index, i)
                                                   : hyb_select1(index, i);
        if (found != HYB_NONE) return PyLong_FromUnsignedLongLong(found);
    }
    return PyObject_CallMethod(self, "_ask", "iO", (int)asked, argument);
}

static PyObject *get(PyObject *self, PyObject *i) { return answer(self, i, GET); }
static PyObject *rank0(PyObject *self, PyObject *i) { return answer(self, i, RANK0); }
static PyObject *rank1(PyObject *self, PyObject *i) { return answer(self, i, RANK1); }
static PyObject *select0(PyObject *self, PyObject *k) { return answer(self, k, SELECT0); }
static PyObject *select1(PyObject *self, PyObject *k) { return answer(self, k, SELECT1); }

/* Without a plain answer, the subclass finds the default or says what is wrong. */
static inline PyObject *nearest(PyObject *self, PyObject *arguments, PyObject *keywords,
                                const char *name, uint64_t search(const hyb_index *, uint64_t)) {
    const hyb_index *const index = ((queries *)self)->quick;
    PyObject *const first = PyTuple_Size(arguments) == 1 ? PyTuple_GetItem(arguments, 0) : NULL;
    const bool is_plain =
        !keywords || (PyDict_Size(keywords) == 1 && PyDict_GetItemString(keywords, "default"));
    int overflow = 0;
    if (index && first && is_plain && PyLong_CheckExact(first)) {
        const uint64_t i = (uint64_t)PyLong_AsLongLongAndOverflow(first, &overflow);
        const uint64_t found = i < hyb_length(index) ? search(index, i) : HYB_NONE;
        if (found != HYB_NONE) return PyLong_FromUnsignedLongLong(found);
    }
    PyObject *const method = PyObject_CallMethod(self, "_search_for", "s", name);
    PyObject *const found = method ? PyObject_Call(method, arguments, keywords) : NULL;
    Py_XDECREF(method);
    return found;
}

#define DEFINE_NEAREST(name, search)                                                               \
    static PyObject *name(PyObject *self, PyObject *arguments, PyObject *keywords) {               \
        return nearest(self, arguments, keywords, #name, search);                                  \
    }
#define NEAREST(name, doc)                                                                         \
    {                                                                                              \
#name, (PyCFunction)(void (*)(void))(name), METH_VARARGS | METH_KEYWORDS,                  \
            #name "($self, i, *, default=None)\n--\n\n" doc                                        \
    }

DEFINE_NEAREST(next, hyb_next1)
DEFINE_NEAREST(prev, hyb_prev1)
DEFINE_NEAREST(next0, hyb_next0)
DEFINE_NEAREST(prev0, hyb_prev0)

/* Counts a combination with another index. It keeps the GIL, and so takes only small ones. It gives
 * None where the long way is needed, which also reports any failure. */
static PyObject *quick_count(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    enum { MOST_BYTES = 1 << 16 };
    const bool is_pair =
        count == 2 && Py_TYPE(arguments[1]) == Py_TYPE(self) && PyLong_CheckExact(arguments[0]);
    const hyb_index *const pair[] = {((queries *)self)->quick,
                                     is_pair ? ((queries *)arguments[1])->quick : NULL};
    uint64_t ones = 0;
    int overflow = 0;
    return pair[0] && pair[1] &&
                   hyb_describe(pair[0])->bytes + hyb_describe(pair[1])->bytes <= MOST_BYTES &&
                   hyb_count_combined(
                       (hyb_operation)PyLong_AsLongAndOverflow(arguments[0], &overflow), pair, 2,
                       &ones, NULL) == HYB_OK
               ? PyLong_FromUnsignedLongLong(ones)
               : Py_NewRef(Py_None);
}

static PyObject *set_quick(PyObject *object, PyObject *capsule) {
    queries *const self = (queries *)object;
    PyObject *const old = self->handle;
    handle *h = NULL;
    if (capsule != Py_None && !as_index(capsule, &h)) return NULL;
    self->quick = h ? h->index : NULL;
    self->handle = h ? Py_NewRef(capsule) : NULL;
    Py_XDECREF(old);
    return Py_NewRef(Py_None);
}

static void free_queries(PyObject *self) {
    PyTypeObject *const type = Py_TYPE(self);
    Py_XDECREF(((queries *)self)->handle);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
    Py_DECREF((PyObject *)type);
}

static PyMethodDef query_methods[] = {
    {"get", get, METH_O,
     "get($self, i, /)\n--\n\nReturns the bit at position i. For an array of positions, returns "
     "booleans."},
    {"rank", rank1, METH_O,
     "rank($self, i, /)\n--\n\nReturns the number of set bits before position i. The largest "
     "valid i is the length."},
    {"rank0", rank0, METH_O,
     "rank0($self, i, /)\n--\n\nReturns the number of 0-bits before position i."},
    {"select", select1, METH_O,
     "select($self, k, /)\n--\n\nReturns the position of set bit number k, counting from 0."},
    {"select0", select0, METH_O,
     "select0($self, k, /)\n--\n\nReturns the position of 0-bit number k, counting from 0."},
    NEAREST(next, "Returns the position of the first set bit at or after i. If there is none, "
                  "returns `default` or raises IndexError."),
    NEAREST(prev, "Like next, for the last set bit at or before i."),
    NEAREST(next0, "Like next, for a 0-bit."),
    NEAREST(prev0, "Like prev, for a 0-bit."),
    {"_quick_count", (PyCFunction)(void (*)(void))quick_count, METH_FASTCALL, NULL},
    {0}};

/* The interpreter has a short way to a method, but only for the very class that defines it. */
static PyObject *give_query_methods(PyObject *subclass, PyObject *Py_UNUSED(nothing)) {
    for (PyMethodDef *each = query_methods; each->ml_name; each++) {
        PyObject *const method = PyDescr_NewMethod((PyTypeObject *)subclass, each);
        const bool given = method && PyObject_SetAttrString(subclass, each->ml_name, method) == 0;
        Py_XDECREF(method);
        if (!given) return NULL;
    }
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"__init_subclass__", give_query_methods, METH_CLASS | METH_NOARGS, NULL},
    {"_set_quick", set_quick, METH_O, NULL},
    {0}};

static PyType_Slot slots[] = {{Py_tp_methods, methods}, {Py_tp_dealloc, (void *)free_queries}, {0}};

PyType_Spec queries_spec = {"hybmap._core.Queries", sizeof(queries), 0,
                            Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, slots};

static hyb_status read_scattered(const hyb_index *index, const uint64_t *positions, size_t count,
                                 uint64_t *out, hyb_error *error) {
    hyb_status status = HYB_OK;
    for (size_t i = 0; i < count && status == HYB_OK; i++)
        status = hyb_array_read(index, positions[i], 1, &out[i], error);
    return status;
}

static hyb_status run_batch(const hyb_index *index, question asked, const uint8_t *bytes,
                            const uint64_t *in, size_t count, void *out, hyb_error *error) {
    hyb_query_outcome(NULL);
    switch (asked) {
    case GET: hyb_get_many(index, in, count, out); break;
    case RANK0: hyb_rank0_many(index, in, count, out); break;
    case RANK1: hyb_rank1_many(index, in, count, out); break;
    case SELECT0: hyb_select0_many(index, in, count, out); break;
    case SELECT1: hyb_select1_many(index, in, count, out); break;
    case PLCP: hyb_text_plcp_many(index, in, count, out); break;
    case TEXT_GET: hyb_text_get_many(index, in, count, out); break;
    case TEXT_RANK: hyb_text_rank_many(index, bytes, in, count, out); break;
    case TEXT_SELECT: hyb_text_select_many(index, bytes, in, count, out); break;
    default: return read_scattered(index, in, count, out, error);
    }
    return hyb_query_outcome(error);
}

DEFINE(ask) {
    handle *h = NULL;
    unsigned asked = 0;
    Py_buffer bytes, in, out;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&Iy*y*w*", as_index, &h, &asked, &bytes, &in, &out))
        return NULL;
    const Py_ssize_t count = in.len / 8, width = asked == GET ? 1 : asked == TEXT_GET ? 2 : 8;
    const bool asked_all =
        fits(asked < QUESTIONS && out.len == count * width &&
             (asked < TEXT_RANK || asked == VALUE || bytes.len >= count)) &&
        RUN(c, run_batch(h->index, asked, bytes.buf, in.buf, (size_t)count, out.buf, &c.error));
    PyBuffer_Release(&bytes);
    PyBuffer_Release(&in);
    PyBuffer_Release(&out);
    return none_if(asked_all);
}

/* The same for one argument, with no arrays. */
DEFINE(ask_one) {
    handle *h = NULL;
    unsigned asked = 0;
    uint8_t byte = 0;
    uint64_t given = 0;
    union {
        int8_t bit;
        int16_t symbol;
        uint64_t number;
    } out = {0};
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&IbO&", as_index, &h, &asked, &byte, as_number, &given) ||
        !fits(asked < QUESTIONS) ||
        !RUN(c, run_batch(h->index, asked, &byte, &given, 1, &out, &c.error)))
        return NULL;
    return asked == GET || asked == TEXT_GET ? PyLong_FromLong(asked == GET ? out.bit : out.symbol)
                                             : PyLong_FromUnsignedLongLong(out.number);
}

DEFINE(read_values) {
    handle *h = NULL;
    uint64_t start = 0;
    Py_buffer out;
    call c = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&w*", as_index, &h, as_number, &start, &out)) return NULL;
    const bool read =
        RUN(c, hyb_array_read(h->index, start, (size_t)out.len / 8, out.buf, &c.error));
    PyBuffer_Release(&out);
    return none_if(read);
}

/* Their address, which holds for as long as the handle does. */
DEFINE(view_values) {
    handle *h = NULL;
    hyb_view view;
    call c = {0};
    return PyArg_ParseTuple(arguments, "O&", as_index, &h) &&
                   RUN(c, hyb_array_view(h->index, &view, &c.error))
               ? PyLong_FromVoidPtr((void *)view.bytes)
               : NULL;
}

static hyb_status count_in_text(const hyb_index *index, hyb_pattern pattern, uint64_t *count,
                                hyb_error *error) {
    hyb_query_outcome(NULL);
    *count = hyb_text_count(index, pattern.bytes, pattern.size);
    return hyb_query_outcome(error);
}

DEFINE(text_count) {
    handle *h = NULL;
    hyb_pattern pattern;
    uint64_t count = 0;
    call c = {0};
    return PyArg_ParseTuple(arguments, "O&O&", as_index, &h, as_pattern, &pattern) &&
                   RUN(c, count_in_text(h->index, pattern, &count, &c.error))
               ? PyLong_FromUnsignedLongLong(count)
               : NULL;
}

PyMethodDef query_functions[] = {FUNCTION(ask),         FUNCTION(ask_one),    FUNCTION(read_values),
                                 FUNCTION(view_values), FUNCTION(text_count), {0}};
