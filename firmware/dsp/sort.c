#include "sort.h"

void sort_floats(float *values, int count)
{
    for (int i = 1; i < count; i++) {
        float value = values[i];
        int slot = i;
        for (; slot > 0 && values[slot - 1] > value; slot--) {
            values[slot] = values[slot - 1];
        }
        values[slot] = value;
    }
}

float median_in_place(float *values, int count)
{
    sort_floats(values, count);
    return 0.5f * (values[(count - 1) / 2] + values[count / 2]);
}
