#include "base/output/print.h"

#include "base/output/file.h"

#include <string.h>

/* What stands between a % and its conversion letter. */
struct field {
    bool left;
    bool zeros;
    bool negative;
    bool wide;
    size_t width;
    size_t precision;
};

static void write_to_file(void *context, const char *text, size_t size)
{
    file_write((int)(intptr_t)context, text, size);
}

void printer_to_sink(struct printer *printer, print_sink *sink, void *context)
{
    printer->sink = sink;
    printer->context = context;
    printer->used = 0;
}

void printer_to_file(struct printer *printer, int file)
{
    printer_to_sink(printer, write_to_file, (void *)(intptr_t)file);
}

void print_flush(struct printer *printer)
{
    if (printer->used != 0) {
        printer->sink(printer->context, printer->text, printer->used);
        printer->used = 0;
    }
}

void print_bytes(struct printer *printer, const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (printer->used == sizeof printer->text) {
            print_flush(printer);
        }
        printer->text[printer->used++] = text[i];
    }
}

static void print_padded(struct printer *printer, struct field field, const char *text, size_t size)
{
    if (field.left) {
        print_bytes(printer, text, size);
    }
    for (size_t filled = size; filled < field.width; filled++) {
        print_bytes(printer, field.zeros ? "0" : " ", 1);
    }
    if (!field.left) {
        print_bytes(printer, text, size);
    }
}

static void print_number(struct printer *printer, struct field field, uint64_t value,
                         const char *digits)
{
    char text[sizeof "-18446744073709551615"];
    size_t base = strlen(digits);
    size_t at = sizeof text;
    do {
        text[--at] = digits[value % base];
        value /= base;
    } while (value != 0);
    if (field.negative && field.zeros) {
        print_bytes(printer, "-", 1);
        field.width = excess_over(field.width, 1);
    } else if (field.negative) {
        text[--at] = '-';
    }
    print_padded(printer, field, text + at, sizeof text - at);
}

/* Reads a field, and returns the place of its conversion letter. */
static const char *parse_field(const char *at, struct field *field, va_list *arguments)
{
    *field = (struct field){.left = *at == '-', .zeros = *at == '0', .precision = SIZE_MAX};
    for (at += field->left; *at >= '0' && *at <= '9'; at++) {
        field->width = field->width * 10 + (size_t)(*at - '0');
    }
    if (at[0] == '.' && at[1] == '*') {
        field->precision = (size_t)va_arg(*arguments, int);
        at += 2;
    }
    field->wide = *at == 'l' || *at == 'z';
    return at + field->wide;
}

static void print_argument(struct printer *printer, struct field field, char letter,
                           va_list *arguments)
{
    static const char decimal[] = "0123456789";
    static const char lower_hex[] = "0123456789abcdef";
    static const char upper_hex[] = "0123456789ABCDEF";

    if (letter == 's') {
        const char *text = va_arg(*arguments, const char *);
        print_padded(printer, field, text, strnlen(text, field.precision));
    } else if (letter == 'c') {
        char character = (char)va_arg(*arguments, int);
        print_padded(printer, field, &character, 1);
    } else if (letter == 'p') {
        print_bytes(printer, "0x", 2);
        print_number(printer, field, (uintptr_t)va_arg(*arguments, void *), lower_hex);
    } else if (letter == 'd') {
        long value = field.wide ? va_arg(*arguments, long) : (long)va_arg(*arguments, int);
        uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
        field.negative = value < 0;
        print_number(printer, field, magnitude, decimal);
    } else if (letter == 'u' || letter == 'x' || letter == 'X') {
        size_t value =
            field.wide ? va_arg(*arguments, size_t) : (size_t)va_arg(*arguments, unsigned);
        const char *hex = letter == 'x' ? lower_hex : upper_hex;
        print_number(printer, field, value, letter == 'u' ? decimal : hex);
    } else {
        print_bytes(printer, &letter, 1);
    }
}

void print_list(struct printer *printer, const char *format, va_list arguments)
{
    va_list rest;
    va_copy(rest, arguments);
    for (const char *at = format; *at != '\0'; at++) {
        if (*at == '%') {
            struct field field;
            at = parse_field(at + 1, &field, &rest);
            print_argument(printer, field, *at, &rest);
        } else {
            print_bytes(printer, at, 1);
        }
    }
    va_end(rest);
}

void print(struct printer *printer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_list(printer, format, arguments);
    va_end(arguments);
}
