/* The latest values of a signal, kept in an array that the caller owns. */
#ifndef SLIDING_WINDOW_H
#define SLIDING_WINDOW_H

typedef struct {
    float *values;
    int capacity;
    int count;
    int next;
} sliding_window;

/* An empty window over the whole of `array`. */
#define SLIDING_WINDOW(array) ((sliding_window){(array), (int)(sizeof(array) / sizeof(float)), 0, 0})

static inline void window_push(sliding_window *window, float value)
{
    window->values[window->next] = value;
    window->next = window->next + 1 < window->capacity ? window->next + 1 : 0;
    if (window->count < window->capacity) {
        window->count++;
    }
}

/* Index 0 is the oldest value and count - 1 the newest. */
static inline float window_at(const sliding_window *window, int index)
{
    int slot = window->next - window->count + index;
    return window->values[slot < 0 ? slot + window->capacity : slot];
}

/* 0 for an empty window. */
static inline float window_mean(const sliding_window *window)
{
    float sum = 0.0f;
    for (int i = 0; i < window->count; i++) {
        sum += window->values[i];
    }
    return window->count ? sum / (float)window->count : 0.0f;
}

#endif
