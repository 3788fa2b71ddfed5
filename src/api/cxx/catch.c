#include "api/cxx/catch.h"

static THREAD_LOCAL struct _Unwind_Exception *caught;

/*
 * The frame's personality routine, which the unwinder asks what to do there. It leaves the frame's
 * registers as they are, so the call that threw seems to return. A cancelled thread unwinds on.
 */
__attribute__((used)) static _Unwind_Reason_Code catch_all(int version, _Unwind_Action actions,
                                                           _Unwind_Exception_Class kind,
                                                           struct _Unwind_Exception *exception,
                                                           struct _Unwind_Context *context)
{
    (void)version;
    (void)kind;
    (void)context;
    if ((actions & _UA_SEARCH_PHASE) != 0) {
        return _URC_HANDLER_FOUND;
    }
    if ((actions & _UA_FORCE_UNWIND) != 0) {
        return _URC_CONTINUE_UNWIND;
    }
    caught = exception;
    return _URC_INSTALL_CONTEXT;
}

/* The unwinder comes back by a jump, so a landing pad follows the call. */
#if defined(__x86_64__)
#define CALL_THIRD_ARGUMENT                                                                        \
    "endbr64\n"                                                                                    \
    "push %rax; .cfi_adjust_cfa_offset 8\n"                                                        \
    "call *%rdx\n"                                                                                 \
    "endbr64\n"                                                                                    \
    "pop %rcx; .cfi_adjust_cfa_offset -8\n"                                                        \
    "ret\n"
#elif defined(__aarch64__)
#define CALL_THIRD_ARGUMENT                                                                        \
    "hint 34\n"                                                                                    \
    "stp x29, x30, [sp, -16]!; .cfi_def_cfa_offset 16; .cfi_offset 29, -16; .cfi_offset 30, -8\n"  \
    "mov x29, sp\n"                                                                                \
    "blr x2\n"                                                                                     \
    "hint 36\n"                                                                                    \
    "ldp x29, x30, [sp], 16; .cfi_def_cfa_offset 0; .cfi_restore 29; .cfi_restore 30\n"            \
    "ret\n"
#endif

/* In assembly, because C cannot name a personality. 0x1b is for a relative address of 4 bytes. */
__asm__(".pushsection .text\n"
        ".balign 16\n"
        ".globl catch_during\n"
        ".hidden catch_during\n"
        ".type catch_during, %function\n"
        "catch_during:\n"
        ".cfi_startproc\n"
        ".cfi_personality 0x1b, catch_all\n" CALL_THIRD_ARGUMENT ".cfi_endproc\n"
        ".size catch_during, . - catch_during\n"
        ".popsection");

struct _Unwind_Exception *catch_take(void)
{
    struct _Unwind_Exception *exception = caught;
    caught = NULL;
    return exception;
}
