/* What unwinding and the leak scan must know about the processor. Owns no state. */
#pragma once

#include "base/probe.h"

#include <errno.h>
#include <signal.h>
#include <sys/procfs.h>
#include <ucontext.h>

/* The registers that lead from a frame to its caller. */
struct registers {
    uintptr_t pc; /* an address within the current instruction */
    uintptr_t sp;
    uintptr_t fp;
    uintptr_t link; /* the return address, where a register still holds it; otherwise 0 */
};

/* Above these bits, a return address may carry a signature. */
enum { ADDRESS_BITS = 48 };

/*
 * Stopping a thread ends a wait with EINTR, and a transfer with what it had done so far. A write
 * that has done all is no such case, and its thread may hold a lock of stdio.
 */
static inline bool may_be_cut_short(long result, uint64_t third_argument)
{
    return result == -EINTR || (result > 0 && (uint64_t)result != third_argument);
}

#if defined(__x86_64__)

/* DWARF's numbers for the registers. */
enum { DWARF_FP = 6, DWARF_SP = 7, DWARF_RETURN = 16, DWARF_REGISTERS = 17 };
/* A function may use this much below the stack pointer. */
enum { RED_ZONE = 128 };
/* What a signal handler returns to: mov $15, %rax; syscall. */
#define SIGNAL_RETURN_CODE "\x48\xC7\xC0\x0F\x00\x00\x00\x0F\x05"
/* How far above the stack pointer that code has the interrupted context. */
enum { SIGNAL_CONTEXT_OFFSET = 0 };
/* How far above the thread pointer glibc keeps the table of a thread's dynamic TLS. */
enum { TLS_TABLE_OFFSET = 8 };
/* XSAVE's layout, to the end of AVX-512's registers. memmove holds pointers in all of them. */
enum { VECTOR_STATE_SIZE = 2688 };

static ALWAYS_INLINE struct registers registers_here(void)
{
    struct registers here = {0};
    __asm__ volatile("mov %%rbp, %2; mov %%rsp, %1; lea 0(%%rip), %0"
                     : "=a"(here.pc), "=c"(here.sp), "=d"(here.fp));
    return here;
}

static inline struct registers registers_of_context(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct registers){(uintptr_t)saved[REG_RIP], (uintptr_t)saved[REG_RSP],
                              (uintptr_t)saved[REG_RBP], 0};
}

static inline struct range context_general_registers(const ucontext_t *context)
{
    return range_at(context->uc_mcontext.gregs, REG_RIP * sizeof(greg_t));
}

static inline struct range context_vector_registers(const ucontext_t *context)
{
    const struct _libc_fpstate *state = context->uc_mcontext.fpregs;
    if (state == NULL) {
        return (struct range){0};
    }
    /* The last bytes of the old layout tell whether more follows. */
    const struct _fpx_sw_bytes *more = (const struct _fpx_sw_bytes *)(state + 1) - 1;
    size_t size = more->magic1 == FP_XSTATE_MAGIC1 ? more->xstate_size : sizeof *state;
    return range_at(state, min_size(size, VECTOR_STATE_SIZE));
}

/* The instruction leaves the address of the next one in rcx. */
static inline bool follows_system_call(uintptr_t rip, uintptr_t rcx)
{
    return rip == rcx;
}

static inline bool context_has_interrupted_call(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return follows_system_call((uintptr_t)saved[REG_RIP], (uintptr_t)saved[REG_RCX]) &&
           may_be_cut_short(saved[REG_RAX], (uint64_t)saved[REG_RDX]);
}

/* "read" or "write" for a page fault, and "access" for any other. */
static inline const char *context_access(const ucontext_t *context)
{
    enum { PAGE_FAULT = 14, BY_WRITE = 2, BY_FETCH = 16 };
    const greg_t *saved = context->uc_mcontext.gregs;
    if (saved[REG_TRAPNO] != PAGE_FAULT || (saved[REG_ERR] & BY_FETCH) != 0) {
        return "access";
    }
    return (saved[REG_ERR] & BY_WRITE) != 0 ? "write" : "read";
}

/* The caller of a function that has not begun. The top of the stack must be readable. */
static inline struct registers registers_before_call(struct registers frame)
{
    uintptr_t back = *(const uintptr_t *)frame.sp;
    return (struct registers){back - 1, frame.sp + sizeof back, frame.fp, 0};
}

#elif defined(__aarch64__)

enum { DWARF_FP = 29, DWARF_RETURN = 30, DWARF_SP = 31, DWARF_REGISTERS = 32 };
enum { RED_ZONE = 0 };
/* mov x8, #139; svc #0. */
#define SIGNAL_RETURN_CODE "\x68\x11\x80\xD2\x01\x00\x00\xD4"
enum { SIGNAL_CONTEXT_OFFSET = sizeof(siginfo_t) };
enum { TLS_TABLE_OFFSET = 0 };
enum { VECTOR_STATE_SIZE = sizeof(elf_fpregset_t) };

static ALWAYS_INLINE struct registers registers_here(void)
{
    struct registers here = {0};
    /* Claiming to change the link register makes the function save it first. */
    __asm__ volatile("mov %2, x29; mov %1, sp; adr %0, ."
                     : "=r"(here.pc), "=r"(here.sp), "=r"(here.fp)
                     :
                     : "x30");
    return here;
}

static inline struct registers registers_of_context(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct registers){saved->pc, saved->sp, saved->regs[DWARF_FP],
                              saved->regs[DWARF_RETURN]};
}

static inline struct range context_general_registers(const ucontext_t *context)
{
    return range_at(context->uc_mcontext.regs, sizeof context->uc_mcontext.regs);
}

static inline struct range context_vector_registers(const ucontext_t *context)
{
    return range_at(context->uc_mcontext.__reserved, sizeof(struct fpsimd_context));
}

static inline bool follows_system_call(uintptr_t pc)
{
    const uint32_t svc = 0xD4000001;
    const uint32_t *last = (const uint32_t *)pc - 1;
    return probe_readable(range_at(last, sizeof *last)) && *last == svc;
}

static inline bool context_has_interrupted_call(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return follows_system_call(saved->pc) && may_be_cut_short((long)saved->regs[0], saved->regs[2]);
}

static inline const char *context_access(const ucontext_t *context)
{
    enum { CLASS_SHIFT = 26, CLASS_MASK = 0x3F, DATA_ABORT = 0x24, BY_WRITE = 1 << 6 };
    const unsigned char *at = context->uc_mcontext.__reserved;
    const unsigned char *end = at + sizeof context->uc_mcontext.__reserved;
    for (const struct esr_context *part; at + sizeof *part <= end; at += part->head.size) {
        part = (const struct esr_context *)at;
        if (part->head.magic == ESR_MAGIC &&
            (part->esr >> CLASS_SHIFT & CLASS_MASK) == DATA_ABORT) {
            return (part->esr & BY_WRITE) != 0 ? "write" : "read";
        }
        if (part->head.size == 0) {
            break;
        }
    }
    return "access";
}

static inline struct registers registers_before_call(struct registers frame)
{
    return (struct registers){frame.link - 1, frame.sp, frame.fp, 0};
}

#else
#error "Call stacks and the leak scan are written for x86-64 and AArch64"
#endif
