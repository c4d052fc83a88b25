// Any generated design, as the applications see it. design_glue.cpp is generated to match.
#ifndef APPS_DESIGN_H
#define APPS_DESIGN_H

#include <stdint.h>

#include "design_shape.h"

namespace design {

// A run of settings is scalars of one kind that lie side by side. Its shape is their kind and
// their count. The compiler fills in its address.
struct Shape {
    static const uint16_t FLAG = 0x0000U, WORD = 0x4000U, LONG = 0x8000U, REAL = 0xC000U;
    static const uint16_t KIND = 0xC000U, COUNT = 0x3FFFU;
};

// Apart, since a struct of the two would be padded from 3 words to 4.
extern void* const ADDRESSES[RUN_COUNT];
extern const uint16_t SHAPES[RUN_COUNT];

extern const uint16_t HASH[4];
extern const char NAME[];

// The bench's own settings, which lead the runs. The host works out the reciprocal.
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
