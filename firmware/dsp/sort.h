/* Order statistics of short arrays: the time grows with the square of the count. */
#ifndef SORT_H
#define SORT_H

/* Ascending, in place. */
void sort_floats(float *values, int count);

/* As numpy.median, for a count of at least 1. Leaves the values sorted. */
float median_in_place(float *values, int count);

#endif
