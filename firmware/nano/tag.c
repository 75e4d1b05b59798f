// A tag's square wave, on pin D9 of an Arduino Nano or Uno (an ATmega328P at 16 MHz).
//
// Timer 1 toggles the pin by itself while the processor sleeps, so the wave has no jitter and its
// duty cycle is exactly a half:  shift = 16 MHz / (2 * prescaler * HALF_PERIOD).
// `scatterfix tags` defines CLOCK_SELECT, which picks the prescaler, and HALF_PERIOD above this text.

#include <avr/io.h>
#include <avr/power.h>
#include <avr/sleep.h>

int main(void) {
  ACSR = _BV(ACD);  // the comparator is not needed
  power_all_disable();
  power_timer1_enable();

  DDRB = _BV(DDB1);                    // D9 is PB1, the timer's output A
  TCCR1A = _BV(COM1A0);                // toggle that output at each match
  TCCR1B = _BV(WGM12) | CLOCK_SELECT;  // and count from zero again
  OCR1A = HALF_PERIOD - 1;
  TCNT1 = 0;  // the count may have passed the match while that was still zero

  set_sleep_mode(SLEEP_MODE_IDLE);  // the only mode in which this timer runs
  sleep_enable();
  __asm__ volatile("sei");  // no interrupt is enabled, but simavr takes a sleep without this as a halt
  for (;;) sleep_cpu();
}
