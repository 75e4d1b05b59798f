@ A tag's square wave, on pin GP0 of a Raspberry Pi Pico (an RP2040 with a 12 MHz crystal).
@
@ The boot ROM copies the first 252 bytes of flash to RAM and runs them. This program fits in those,
@ so it needs no SDK and suits any flash chip. It works through a table of registers, and sleeps
@ while the PWM makes the wave:  shift = 96 MHz / (divider * period).
@ `scatterfix tags` fills in the three words that depend on the shift, and adds the checksum.
@
@ After a change, make tag.hex again:
@   arm-none-eabi-as tag.s -o tag.o && arm-none-eabi-objcopy -O ihex tag.o tag.hex

        .cpu    cortex-m0plus
        .thumb
        .syntax unified

        adr     r0, table
next:   ldmia   r0!, {r1, r2}           @ an address and a value
        cmp     r1, #0
        beq     sleep
        lsrs    r3, r1, #1              @ an odd address means wait
        bcs     wait
        str     r2, [r1]
        b       next
wait:   subs    r1, #1
poll:   ldr     r3, [r1]
        ands    r3, r2
        cmp     r3, r2
        bne     poll
        b       next
sleep:  wfi
        b       sleep

        .macro  write address, value
        .word   \address, \value
        .endm
        .macro  await address, bits
        .word   \address + 1, \bits
        .endm

        .equ    CLOCKS,   0x40008000
        .equ    RESETS,   0x4000c000
        .equ    IO_BANK0, 0x40014000
        .equ    XOSC,     0x40024000
        .equ    PLL_SYS,  0x40028000
        .equ    PWM,      0x40050000
        .equ    CLEAR,    0x3000        @ a write this far past a register clears the bits given
        .equ    BLOCKS,   1 << 5 | 1 << 8 | 1 << 12 | 1 << 14   @ IO bank 0, its pads, the PLL, PWM

        .align  2
table:  write   XOSC + 0x0c, 3008               @ STARTUP: 64 ms, for a slow crystal
        write   XOSC + 0x00, 0xfabaa0           @ CTRL: on, in the range of 1 to 15 MHz
        await   XOSC + 0x04, 1 << 31            @ STATUS: stable
        write   RESETS + CLEAR, BLOCKS          @ RESET
        await   RESETS + 0x08, BLOCKS           @ RESET_DONE
        write   PLL_SYS + 0x08, 64              @ FBDIV_INT: 12 MHz * 64 = 768 MHz
        write   PLL_SYS + 0x04 + CLEAR, 0x21    @ PWR: the PLL and its oscillator on
        await   PLL_SYS + 0x00, 1 << 31         @ CS: locked
        write   PLL_SYS + 0x0c, 4 << 16 | 2 << 12       @ PRIM: 768 MHz / 4 / 2 = 96 MHz
        write   PLL_SYS + 0x04 + CLEAR, 0x08    @ PWR: those dividers on
        write   CLOCKS + 0x3c, 1                @ CLK_SYS_CTRL: run from the PLL
        await   CLOCKS + 0x44, 2                @ CLK_SYS_SELECTED
        write   PWM + 0x04, 0                   @ CH0_DIV: filled in with the divider * 16
        write   PWM + 0x0c, 0                   @ CH0_CC: filled in with half the period
        write   PWM + 0x10, 0                   @ CH0_TOP: filled in with the period - 1
        write   PWM + 0x00, 1                   @ CH0_CSR: count
        write   IO_BANK0 + 0x04, 4              @ GPIO0_CTRL: the pin follows the PWM
        .word   0, 0
