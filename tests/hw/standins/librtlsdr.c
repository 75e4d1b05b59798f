/* Stands in for librtlsdr. Its samples come from a server on loopback: see rtl_usb.py. */
#include <arpa/inet.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* The test sets these, */
int port, count, open_error;
char serials[4][32];
/* and reads these. */
int opened, open_handles, rate, centre, gain, manual, agc = 1, ppm;

typedef struct { volatile int running, cancelled; } device;
static const int GAINS[] = {0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254,
                            280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

int rtlsdr_get_device_count(void) { return count; }

int rtlsdr_get_device_usb_strings(int index, char *maker, char *product, char *serial) {
  if (open_error == -3) return -3; /* the strings need the permission too */
  strcpy(serial, serials[index]);
  return 0;
}

int rtlsdr_open(device **handle, int index) {
  if (index >= count || open_error) return open_error ? open_error : -1;
  *handle = calloc(1, sizeof(device));
  opened = index, ppm = 0, open_handles++;
  return 0;
}

int rtlsdr_close(device *d) {
  if (d->running) abort(); /* the real one would wait for ever */
  free(d), open_handles--;
  return 0;
}

int rtlsdr_get_tuner_gains(device *d, int *gains) {
  memcpy(gains, GAINS, sizeof GAINS);
  return sizeof GAINS / sizeof *GAINS;
}

int rtlsdr_set_freq_correction(device *d, int value) { return value == ppm ? -2 : (ppm = value, 0); }

int rtlsdr_read_async(device *d, void (*callback)(uint8_t *, uint32_t, void *), void *context,
                      uint32_t buffers, uint32_t size) {
  struct sockaddr_in server = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  struct timeval poll = {0, 100000};
  if (size % 512) abort();
  int link = socket(AF_INET, SOCK_STREAM, 0), got = -1;
  uint8_t *buffer = malloc(size);
  setsockopt(link, SOL_SOCKET, SO_RCVTIMEO, &poll, sizeof poll);
  d->running = !connect(link, (struct sockaddr *)&server, sizeof server);
  for (uint32_t filled = 0; d->running && got && !d->cancelled; filled %= size) {
    got = recv(link, buffer + filled, size - filled, MSG_WAITALL);
    if (got > 0 && (filled += got) == size) callback(buffer, size, context);
  }
  close(link), free(buffer), d->running = 0;
  return got ? 0 : -4;
}

int rtlsdr_cancel_async(device *d) { return d->running ? (d->cancelled = 1, 0) : -2; }

#define SETS(name, variable) int rtlsdr_set_##name(device *d, int to) { variable = to; return 0; }
SETS(sample_rate, rate) SETS(center_freq, centre) SETS(tuner_gain, gain)
SETS(tuner_gain_mode, manual) SETS(agc_mode, agc)

/* The binding looks all of these up as it is imported. */
#define GIVES(value, name) int rtlsdr_##name() { return value; }
GIVES(-3, get_index_by_serial) GIVES(0, get_device_name) GIVES(0, get_center_freq)
GIVES(0, get_freq_correction) GIVES(0, get_tuner_type) GIVES(0, get_tuner_gain)
GIVES(0, set_direct_sampling) GIVES(0, set_dithering) GIVES(0, set_gpio_output)
GIVES(0, set_gpio_input) GIVES(0, set_gpio_bit) GIVES(0, get_gpio_bit) GIVES(0, set_gpio_byte)
GIVES(0, get_gpio_byte) GIVES(0, set_gpio_status) GIVES(0, get_sample_rate) GIVES(0, reset_buffer)
GIVES(-1, read_sync) GIVES(-1, wait_async) GIVES(0, set_bias_tee) GIVES(0, set_xtal_freq)
GIVES(0, get_xtal_freq) GIVES(0, set_testmode)
