"""The true heart rate, from a strap's file or an ECG."""
