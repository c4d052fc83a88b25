// The TMS320F28335 registers that this firmware uses, under TI's names, each followed by its bits.
// Addresses count 16-bit words. (E) marks those that ignore a write without EALLOW.
#ifndef BOARD_REGISTERS_H
#define BOARD_REGISTERS_H

#include <stdint.h>

namespace reg {

// Clocks and watchdog (E)
const uint32_t PLLSTS = 0x7011;
const uint16_t PLLLOCKS = 0x0001, MCLKSTS = 0x0008, MCLKOFF = 0x0040;
const uint16_t DIVSEL = 0x0180, DIVSEL_BY_2 = 0x0100;
const uint32_t HISPCP = 0x701A;
const uint32_t LOSPCP = 0x701B;
const uint32_t PCLKCR0 = 0x701C;
const uint16_t TBCLKSYNC = 0x0004, ADCENCLK = 0x0008, SCIAENCLK = 0x0400;
const uint32_t PCLKCR1 = 0x701D;
const uint16_t EPWM1ENCLK = 0x0001;
const uint32_t PCLKCR3 = 0x7020;
const uint16_t CPUTIMER1ENCLK = 0x0200, GPIOINENCLK = 0x2000;
const uint32_t PLLCR = 0x7021;
const uint32_t WDKEY = 0x7025;
const uint32_t WDCR = 0x7029;
const uint16_t WDPS_BY_64 = 0x0007, WDCHK = 0x0028, WDDIS = 0x0040, WDFLAG = 0x0080;

// Flash (E)
const uint32_t FOPT = 0x0A80;
const uint16_t ENPIPE = 0x0001;
const uint32_t FBANKWAIT = 0x0A86;
const uint32_t FOTPWAIT = 0x0A87;

// CPU timer 1
const uint32_t TIMER1TIM = 0x0C08;  // 32 bits
const uint32_t TIMER1PRD = 0x0C0A;  // 32 bits
const uint32_t TIMER1TCR = 0x0C0C;
const uint16_t TRB = 0x0020;
const uint32_t TIMER1TPR = 0x0C0E;
const uint32_t TIMER1TPRH = 0x0C0F;

// Interrupt expansion. Each of the twelve groups has an enable and a flag register.
const uint32_t PIECTRL = 0x0CE0;
const uint16_t ENPIE = 0x0001;
const uint32_t PIEACK = 0x0CE1;
const uint16_t GROUP1 = 0x0001, ALL_GROUPS = 0x0FFF;
const uint32_t PIEIER1 = 0x0CE2;
const uint16_t SEQ1INT = 0x0001;
const uint32_t PIEIFR12 = 0x0CF9;
const uint32_t INT13_VECTOR = 0x0D1A;  // (E) the first in use; the boot ROM keeps data lower down
const uint32_t SEQ1INT_VECTOR = 0x0D40;
const uint32_t LAST_VECTOR = 0x0DFE;

// ePWM 1
const uint32_t TBCTL = 0x6800;
const uint16_t PRDLD_IMMEDIATE = 0x0008, SYNCOSEL_OFF = 0x0030, CLKDIV_SHIFT = 10;
const uint32_t TBCTR = 0x6804;
const uint32_t TBPRD = 0x6805;
const uint32_t ETSEL = 0x6819;
const uint16_t SOCASEL_PERIOD = 0x0200, SOCAEN = 0x0800;
const uint32_t ETPS = 0x681A;
const uint16_t SOCAPRD_EVERY = 0x0100;

// GPIO, 32 bits each. All but DAT, SET and CLEAR are (E).
const uint32_t GPAQSEL2 = 0x6F84;
const uint32_t GPAMUX1 = 0x6F86;
const uint32_t GPAMUX2 = 0x6F88;
const uint32_t GPADIR = 0x6F8A;
const uint32_t GPAPUD = 0x6F8C;
const uint32_t GPBMUX2 = 0x6F98;
const uint32_t GPBDIR = 0x6F9A;
const uint32_t GPADAT = 0x6FC0;
const uint32_t GPASET = 0x6FC2;
const uint32_t GPACLEAR = 0x6FC4;
const uint32_t GPBSET = 0x6FCA;
const uint32_t GPBCLEAR = 0x6FCC;

// SCI-A
const uint32_t SCICCR = 0x7050;
const uint16_t EIGHT_BITS = 0x0007;
const uint32_t SCICTL1 = 0x7051;
const uint16_t RXENA = 0x0001, TXENA = 0x0002, SWRESET = 0x0020;
const uint32_t SCIHBAUD = 0x7052;
const uint32_t SCILBAUD = 0x7053;
const uint32_t SCICTL2 = 0x7054;
const uint32_t SCIRXST = 0x7055;
const uint16_t RXERROR = 0x0080;
const uint32_t SCIRXBUF = 0x7057;
const uint32_t SCITXBUF = 0x7059;
const uint32_t SCIFFTX = 0x705A;
const uint16_t FIFO_COUNT = 0x1F00, FIFO_RUN = 0x2000, SCIFFENA = 0x4000, SCIRST = 0x8000;
const uint32_t SCIFFRX = 0x705B;
const uint16_t RXFFOVRCLR = 0x4000, RXFFOVF = 0x8000;
const uint32_t SCIFFCT = 0x705C;

// ADC
const uint32_t ADCRESULT_MIRROR = 0x0B00;  // right-justified
const uint32_t ADCTRL1 = 0x7100;
const uint16_t SEQ_CASC = 0x0010, ACQ_PS_SHIFT = 8;
const uint32_t ADCTRL2 = 0x7101;
const uint16_t EPWM_SOCA_SEQ1 = 0x0100, INT_ENA_SEQ1 = 0x0800, RST_SEQ1 = 0x4000;
const uint32_t ADCMAXCONV = 0x7102;
const uint32_t ADCCHSELSEQ1 = 0x7103;
const uint32_t ADCCHSELSEQ2 = 0x7104;
const uint32_t ADCTRL3 = 0x7118;
const uint16_t ADCCLKPS_BY_2 = 0x0002, ADC_POWER = 0x00E0;
const uint32_t ADCST = 0x7119;
const uint16_t INT_SEQ1_CLR = 0x0010;
const uint32_t ADC_CAL = 0x380080UL;  // (E) a routine that TI writes into each chip

}  // namespace reg

#endif
