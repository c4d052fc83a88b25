/* What host.py shares with loop.cpp. Both read this text. */
typedef struct {
    int (*run)(void *state, void **columns, int64_t samples);
    void *state;
    void **columns; /* each a cell of 8 bytes: the inputs, then the outputs */
    double rate;
    int64_t samples; /* done so far */
} Side;

typedef struct {
    int32_t column;
    uint32_t bits; /* an input's source; a line's mask; a watched output's last value */
} Terminal;

typedef struct {
    double time;
    int32_t source;
    uint32_t value;
} Change;

typedef struct {
    Side test_set, relay;
    Terminal *inputs, *lines, *watched;
    int32_t input_count, watched_count;
    const float *played; /* in place of the test set's signals: a row for each relay sample */
    int64_t played_samples;
    float *trace; /* rows likewise */
    int64_t trace_from, trace_samples;
    Change *changes;
    int32_t change_count, change_room;
    float earlier[7]; /* the test set's signals a sample ago */
    uint32_t status, heard;
} Loop;
