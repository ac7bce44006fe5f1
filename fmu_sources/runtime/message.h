/* Log messages, put together without printf: it follows the locale, and some targets lack it. */
#ifndef RUNTIME_MESSAGE_H
#define RUNTIME_MESSAGE_H

#include <float.h>
#include <stddef.h>

typedef struct {
    char text[400];
    size_t length;
} FmuMessage;

static int fmu_is_finite(double number)
{
    return number >= -DBL_MAX && number <= DBL_MAX;
}

static void fmu_put(FmuMessage *message, char character)
{
    if (message->length + 1 < sizeof message->text) message->text[message->length++] = character;
    message->text[message->length] = '\0';
}

static void fmu_put_text(FmuMessage *message, const char *text)
{
    for (size_t at = 0; at < sizeof message->text && text[at]; at++) fmu_put(message, text[at]);
}

/* Write a positive number as ten digits; return the power of ten of the first. */
static int fmu_digits(double number, char digits[10])
{
    int exponent = 0;
    for (; number >= 9.9999999995 && exponent < 400; exponent++) number /= 10.0;
    for (; number < 0.99999999995 && exponent > -400; exponent--) number *= 10.0;
    number += 0.5e-9;
    for (int at = 0; at < 10; at++) {
        const int digit = number < 9.0 ? (int)number : 9;
        digits[at] = (char)('0' + digit);
        number = (number - digit) * 10.0;
    }
    return exponent;
}

static void fmu_put_magnitude(FmuMessage *message, double number)
{
    char digits[10];
    const int exponent = fmu_digits(number, digits);
    const int is_plain = exponent >= -4 && exponent < 10;
    const int units = is_plain ? exponent : 0; /* the place of the digit before the point */
    const int size = exponent < 0 ? -exponent : exponent;
    int last = 9;

    while (last > units && last > 0 && digits[last] == '0') last--;
    for (int at = units < 0 ? units : 0; at <= last; at++) {
        fmu_put(message, at < 0 ? '0' : digits[at]);
        if (at == units && at < last) fmu_put(message, '.');
    }
    if (is_plain) return;
    fmu_put_text(message, exponent < 0 ? "e-" : "e+");
    if (size >= 100) fmu_put(message, (char)('0' + size / 100));
    fmu_put(message, (char)('0' + size / 10 % 10));
    fmu_put(message, (char)('0' + size % 10));
}

/* As printf's %.10g in the C locale. */
static void fmu_put_number(FmuMessage *message, double number)
{
    if (number < 0.0) fmu_put(message, '-');
    if (number == 0.0)
        fmu_put(message, '0');
    else if (fmu_is_finite(number))
        fmu_put_magnitude(message, number < 0.0 ? -number : number);
    else
        fmu_put_text(message, number < 0.0 || number > 0.0 ? "inf" : "nan");
}

#endif
