#include "tools/symbols/cfi.h"

#include "tools/symbols/eh_frame.h"

enum instruction {
    /* These three have an operand in their low six bits. */
    CFA_ADVANCE = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xC0,
    CFA_OPERAND_MASK = 0x3F,

    CFA_NOP = 0x00,
    CFA_ADVANCE_1 = 0x02,
    CFA_ADVANCE_2 = 0x03,
    CFA_ADVANCE_4 = 0x04,
    CFA_OFFSET_EXTENDED = 0x05,
    CFA_RESTORE_EXTENDED = 0x06,
    CFA_UNDEFINED = 0x07,
    CFA_SAME_VALUE = 0x08,
    CFA_REGISTER = 0x09,
    CFA_REMEMBER = 0x0A,
    CFA_RECALL = 0x0B,
    CFA_BASE = 0x0C,
    CFA_BASE_REGISTER = 0x0D,
    CFA_BASE_OFFSET = 0x0E,
    CFA_BASE_EXPRESSION = 0x0F,
    CFA_EXPRESSION = 0x10,
    CFA_OFFSET_SIGNED = 0x11,
    CFA_BASE_SIGNED = 0x12,
    CFA_BASE_OFFSET_SIGNED = 0x13,
    CFA_VALUE_EXPRESSION = 0x16,
    CFA_TOGGLE_SIGNING = 0x2D,
    CFA_ARGUMENTS_SIZE = 0x2E,
};

enum { OP_DEREFERENCE = 0x06, OP_REGISTER_PLUS = 0x70 };

/* Compilers remember one shape at a time, around an early return. */
enum { MAX_REMEMBERED = 2 };

struct interpreter {
    struct frame_entry entry;
    struct reader program;
    uintptr_t address;
    struct frame_shape *shape;
    struct frame_shape initial;
    struct frame_shape remembered[MAX_REMEMBERED];
    size_t remembered_count;
};

static void set_saved(struct interpreter *run, uint64_t number, int64_t units)
{
    if (number < DWARF_REGISTERS) {
        run->shape->saved[number] = (int32_t)(units * run->entry.data_unit);
    }
}

static void restore(struct interpreter *run, uint64_t number)
{
    if (number < DWARF_REGISTERS) {
        run->shape->saved[number] = run->initial.saved[number];
    }
}

static void set_base_register(struct frame_shape *shape, uint64_t number)
{
    if (number == DWARF_SP || number == DWARF_FP) {
        shape->base = number == DWARF_SP ? BASE_FROM_SP : BASE_FROM_FP;
    } else {
        shape->base = BASE_UNKNOWN;
    }
}

/* Knows one expression, *(fp + offset), which gcc uses where it realigns the stack. */
static void set_base_expression(struct frame_shape *shape, struct reader expression)
{
    bool known = read_fixed(&expression, 1) == OP_REGISTER_PLUS + DWARF_FP;
    shape->base_offset = (int32_t)read_signed(&expression);
    known = known && read_fixed(&expression, 1) == OP_DEREFERENCE;
    shape->base = known && expression.at == expression.end ? BASE_STORED_NEAR_FP : BASE_UNKNOWN;
}

/* An instruction about the register that it names first. False if it is no such instruction. */
static bool run_for_register(struct interpreter *run, uint64_t instruction)
{
    struct reader *program = &run->program;
    uint64_t number = read_unsigned(program);
    switch (instruction) {
    case CFA_OFFSET_EXTENDED:
        set_saved(run, number, (int64_t)read_unsigned(program));
        return true;
    case CFA_OFFSET_SIGNED:
        set_saved(run, number, read_signed(program));
        return true;
    case CFA_RESTORE_EXTENDED:
        restore(run, number);
        return true;
    case CFA_BASE:
        set_base_register(run->shape, number);
        run->shape->base_offset = (int32_t)read_unsigned(program);
        return true;
    case CFA_BASE_SIGNED:
        set_base_register(run->shape, number);
        run->shape->base_offset = (int32_t)(read_signed(program) * run->entry.data_unit);
        return true;
    case CFA_BASE_REGISTER:
        set_base_register(run->shape, number);
        return true;
    case CFA_REGISTER:
        read_unsigned(program);
        break;
    case CFA_EXPRESSION:
    case CFA_VALUE_EXPRESSION:
        read_block(program);
        break;
    case CFA_UNDEFINED:
    case CFA_SAME_VALUE:
        break;
    default:
        return false;
    }
    set_saved(run, number, 0);
    return true;
}

static bool run_extended(struct interpreter *run, uint64_t instruction)
{
    struct reader *program = &run->program;
    switch (instruction) {
    case CFA_NOP:
    case CFA_TOGGLE_SIGNING:
        return true;
    case CFA_ARGUMENTS_SIZE:
        read_unsigned(program);
        return true;
    case CFA_ADVANCE_1:
    case CFA_ADVANCE_2:
    case CFA_ADVANCE_4:
        run->address +=
            read_fixed(program, (size_t)1 << (instruction - CFA_ADVANCE_1)) * run->entry.code_unit;
        return true;
    case CFA_BASE_OFFSET:
        run->shape->base_offset = (int32_t)read_unsigned(program);
        return true;
    case CFA_BASE_OFFSET_SIGNED:
        run->shape->base_offset = (int32_t)(read_signed(program) * run->entry.data_unit);
        return true;
    case CFA_BASE_EXPRESSION:
        set_base_expression(run->shape, read_block(program));
        return true;
    case CFA_REMEMBER:
        if (run->remembered_count == MAX_REMEMBERED) {
            return false;
        }
        run->remembered[run->remembered_count++] = *run->shape;
        return true;
    case CFA_RECALL:
        if (run->remembered_count == 0) {
            return false;
        }
        *run->shape = run->remembered[--run->remembered_count];
        return true;
    default:
        return run_for_register(run, instruction);
    }
}

/* Runs a program until it speaks of code beyond the address. False if it cannot be followed. */
static bool run_program(struct interpreter *run, struct reader program, uintptr_t address)
{
    for (run->program = program; run->program.at < program.end && run->address <= address;) {
        uint64_t instruction = read_fixed(&run->program, 1);
        uint64_t operand = instruction & CFA_OPERAND_MASK;
        if (instruction - operand == CFA_ADVANCE) {
            run->address += operand * run->entry.code_unit;
        } else if (instruction - operand == CFA_OFFSET) {
            set_saved(run, operand, (int64_t)read_unsigned(&run->program));
        } else if (instruction - operand == CFA_RESTORE) {
            restore(run, operand);
        } else if (!run_extended(run, instruction)) {
            return false;
        }
    }
    return true;
}

uintptr_t cfi_describe(const uint8_t *table, uintptr_t address, struct frame_shape *shape)
{
    struct interpreter run = {.shape = shape};
    *shape = (struct frame_shape){0};
    if (!eh_frame_find(table, address, &run.entry)) {
        return 0;
    }
    run.address = run.entry.function;
    bool followed = run_program(&run, run.entry.common_program, address);
    run.initial = *shape;
    if (!followed || !run_program(&run, run.entry.own_program, address)) {
        shape->base = BASE_UNKNOWN;
    }
    return run.entry.function;
}
