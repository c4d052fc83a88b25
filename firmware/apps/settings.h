// A design's settings as design::SETTING_WORDS words, in the order of its struct.
#ifndef APPS_SETTINGS_H
#define APPS_SETTINGS_H

#include <stdint.h>

namespace settings {

void store(const uint16_t* words);  // only while the design is paused
uint16_t word(uint16_t index);

}  // namespace settings

#endif
