#include "api/direct/calls.h"

/* Each starts with a landing pad, for the case that its address is taken. */
#if defined(__x86_64__)
#define JUMP_THROUGH(pointer) "endbr64; jmp *" pointer "(%rip)"
#elif defined(__aarch64__)
#define JUMP_THROUGH(pointer)                                                                      \
    "hint 34; adrp x16, " pointer "; ldr x16, [x16, :lo12:" pointer "]; br x16"
#endif

/* In assembly, because C cannot pass on arguments whose number and types it does not know. */
#define DEFINE_JUMP(symbol, jump)                                                                  \
    __asm__(".pushsection .text\n"                                                                 \
            ".balign 16\n"                                                                         \
            ".globl " symbol "\n"                                                                  \
            ".hidden " symbol "\n"                                                                 \
            ".type " symbol ", %function\n" symbol ":\n"                                           \
            ".cfi_startproc\n" jump "\n"                                                           \
            ".cfi_endproc\n"                                                                       \
            ".size " symbol ", . - " symbol "\n"                                                   \
            ".popsection")

typedef void function(void);

/* The plain name is declared too, since lld wraps none that is not mentioned. */
#define DIRECT(name)                                                                               \
    __asm__(".globl " #name);                                                                      \
    function __real_##name;                                                                        \
    __attribute__((used)) static function *_Atomic target_of_##name = __real_##name;               \
    DEFINE_JUMP("__wrap_" #name, JUMP_THROUGH("target_of_" #name));
#include "api/direct/list.h"
#undef DIRECT

static NOINLINE void bind(const struct exports *libc, const char *name, function *_Atomic *target)
{
    bool is_wrapped = !range_contains(libc->code, (uintptr_t)LOAD(*target));
    uintptr_t own = is_wrapped ? exports_address(libc, name) : 0;
    if (own != 0) {
        STORE(*target, (function *)own);
    }
}

void direct_calls_bind(const struct exports *libc)
{
#define DIRECT(name) bind(libc, #name, &target_of_##name);
#include "api/direct/list.h"
#undef DIRECT
}
