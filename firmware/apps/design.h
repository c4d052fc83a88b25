// Any generated design, as the applications see it. design_glue.cpp is generated to match.
#ifndef APPS_DESIGN_H
#define APPS_DESIGN_H

#include <stdint.h>

#include "design_shape.h"

namespace design {

// A setting, or an array of them. The compiler fills in the address, so no layout is assumed.
struct Field {
    enum Kind { FLAG, WORD, LONG, REAL };

    void* address;
    uint16_t count;
    uint16_t kind;
};

extern const Field FIELDS[FIELD_COUNT];
extern const uint16_t HASH[4];
extern const char NAME[];

// The bench's own settings, which lead FIELDS. The host works out the reciprocal.
extern float amps_per_code;
extern float codes_per_amp;

void init();  // the settings that the firmware was built with
void reset();

// Each scalar is one 32-bit value, and a complex number two.
void step(const uint32_t* inputs, uint32_t* outputs);

// The wiring on the bench: what feeds the inputs, and where the outputs go.
void wire_inputs(const float* amps, bool fault, uint32_t* inputs);  // amps by ADC channel
float analog_output(const uint32_t* outputs, uint16_t dac);
uint16_t flags(const uint32_t* outputs);

}  // namespace design

#endif
