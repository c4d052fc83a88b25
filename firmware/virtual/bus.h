// The seam between a firmware image and the model of its chip, which are separate libraries so
// that a reset can load the image afresh.
#ifndef VIRTUAL_BUS_H
#define VIRTUAL_BUS_H

#include <stdint.h>

class Bus {
public:
    typedef void (*Handler)();

    virtual uint32_t read(uint32_t address) = 0;
    virtual void write(uint32_t address, uint32_t value) = 0;
    virtual void write_vector(uint32_t address, Handler handler) = 0;
    virtual void call(uint32_t address) = 0;
    virtual void wait(uint32_t cycles) = 0;
    virtual void set_eallow(bool allowed) = 0;
    virtual void set_ier(uint16_t groups) = 0;
    virtual bool set_intm(bool masked) = 0;  // returns what it was

protected:
    ~Bus() {}
};

struct Image {
    void (*boot)(Bus* bus);
    void (*main_loop_pass)();
};

#endif
