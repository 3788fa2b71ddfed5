/* Answers that are kept, since a long report or a profile has the same few frames over and over. */
#pragma once

#include <stdbool.h>

struct memo {
    char *question;
    bool is_answered;
    void *answer;
};

/* The memo of a question in a tree, which is new if need be. It takes the question over. */
struct memo *memo_of(void **tree, char *question);
