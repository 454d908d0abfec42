"""ST LSM6DSL accelerometer and gyroscope, after datasheet DocID028475 and ST's lsm6dsl-pid driver."""
