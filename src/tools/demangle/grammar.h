/* Names and types, each of which may hold the other. Each function reads one, and says it. */
#pragma once

#include "tools/demangle/reader.h"

/* What a function's name tells about the rest of its symbol. */
struct name {
    const char *arguments;  /* of its template, or NULL */
    const char *qualifiers; /* of a member function, or NULL */
    bool never_returns_a_type;
};

/* Something that is said after the type that it applies to, such as "*" or " const". */
struct suffix {
    const char *words;
    const char *member_of; /* the class of a pointer to a member, or NULL */
    const struct suffix *next;
};

enum result { WITHOUT_RESULT, WITH_RESULT };

struct name read_name(struct reader *reader);
/* The components of a nested name, up to this place. */
void read_scope(struct reader *reader, const char *end);
/* A name with its parameters, and its result if that is wanted and the symbol has it. */
void read_function(struct reader *reader, enum result result);

void read_type(struct reader *reader);
void read_suffixed_type(struct reader *reader, const struct suffix *suffix);
void say_suffixes(struct reader *reader, const struct suffix *suffix);
/* "S_" and its kin, which stand for an earlier part. */
void read_back_reference(struct reader *reader, const struct suffix *suffix);

/* "T_" and its kin, which stand for an argument of the function's template. */
void read_template_parameter(struct reader *reader, const struct suffix *suffix);
void read_template_arguments(struct reader *reader);
void read_parameters(struct reader *reader);
/* Says a pattern once for each element of the pack in it. */
void read_expansion(struct reader *reader);
